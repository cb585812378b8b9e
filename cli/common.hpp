#pragma once

#include <harnn/study/plan.hpp>

#include "arguments.hpp"

namespace harnn::cli {

Device device_from(const Arguments& arguments);
Plan plan_from(const Arguments& arguments);
/// From --window, --channels and --classes.
Task task_from(const Arguments& arguments);
/// `needed` are the channels that no guess may leave out. On a terminal, a long read shows a bar.
ReadOptions read_options(const Arguments& arguments, std::vector<std::string> needed = {});
Dataset read_data(const Arguments& arguments, const std::vector<std::string>& needed = {});

/// To standard error, each on a line after `label`, unless it is a warning.
void tell(const char* label, const std::vector<std::string>& lines);

}  // namespace harnn::cli
