#pragma once

#include <harnn/study/plan.hpp>

#include "arguments.hpp"

namespace harnn::cli {

Device device_from(const Arguments& arguments);
Plan plan_from(const Arguments& arguments);
/// From --window, --channels and --classes.
Task task_from(const Arguments& arguments);
Dataset read_data(const Arguments& arguments);

/// To standard error, each on a line after `label`.
void tell(const char* label, const std::vector<std::string>& lines);

}  // namespace harnn::cli
