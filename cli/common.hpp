#pragma once

#include <harnn/io/output.hpp>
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
std::vector<Path> data_paths(const Arguments& arguments);
/// Every file and folder that the command reads.
std::vector<Path> input_paths(const Arguments& arguments);
/// Throws, before any work is done, unless the command may write such a file there.
Path output_file(const std::string& name, detail::OwnFile kind, const Arguments& arguments);
PrepareOptions prepare_options(const Arguments& arguments);

Classifier load_model(const std::string& file, const Device& device = cpu_device());
/// --max-gap, or else what the classifier was trained with.
double max_gap_for(const Classifier& classifier, const Arguments& arguments);
/// The data in the classifier's channels and units, at its rate, through its filters.
Dataset read_for(const Classifier& classifier, const Arguments& arguments);
/// The same, with classes spelt as the classifier's. It also sets `windows` to cut them as it does.
Dataset data_for(const Classifier& classifier, const Arguments& arguments, WindowOptions& windows);
/// Whether the data or its labels come from a pipe, which can be read only once.
bool reads_a_pipe(const Arguments& arguments);

/// As `read_for`. If the reading flags that were saved with the classifier give exactly its
/// training data, they apply again, and are added to `arguments`. That finds the same test set as
/// training did.
Dataset read_to_score(const Classifier& classifier, Arguments& arguments);

/// To standard error, each on a line after `label`, unless it is a warning.
void tell(const char* label, const std::vector<std::string>& lines);

}  // namespace harnn::cli
