#include <harnn/backend/cpu_bf16.hpp>
#include <harnn/backend/cpu_int8.hpp>
#include <harnn/backend/reference.hpp>
#include <harnn/data/read.hpp>
#include <harnn/study/train_run.hpp>

#include "command.hpp"
#include "common.hpp"
#include "read_bar.hpp"
#include "team.hpp"

#ifdef HARNN_WITH_CUDA
#include <harnn/backend/cuda.hpp>
#endif

namespace harnn::cli {

Device device_from(const Arguments& arguments) {
  if (arguments.precision == "bf16" || arguments.precision == "int8") {
    detail::require(arguments.device == "cpu", "--precision ", arguments.precision,
                    " is for --device cpu");
    return (arguments.precision == "bf16" ? cpu_bf16_device : cpu_int8_device)(arguments.threads);
  }
  const bool cuda = arguments.device.starts_with("cuda");
  detail::require(arguments.precision != "tf32" || cuda, "--precision tf32 is for --device cuda");
  if (arguments.device == "reference") return reference_device();
  if (!cuda) return cpu_device({.threads = arguments.threads});
#ifdef HARNN_WITH_CUDA
  // Without an index, the MPI processes of one machine take its GPUs in turn.
  const int index = arguments.device == "cuda"
                        ? rank_on_machine() % std::max(cuda_device_count(), 1)
                        : detail::parse_value<int>(arguments.device.substr(5));
  return cuda_device({.tf32 = arguments.precision == "tf32",
                      .index = index,
                      .autotune = arguments.autotune,
                      .threads = arguments.threads});
#else
  detail::fail(
      "--device cuda: this harnn was built without CUDA; configure it with -DHARNN_CUDA=ON");
#endif
}

Plan plan_from(const Arguments& arguments) {
  return {.model = arguments.model.empty() ? "compact" : arguments.model,
          .settings = arguments.settings,
          .seed = arguments.seed,
          .mrmr = arguments.mrmr,
          .device = device_from(arguments)};
}

Task task_from(const Arguments& arguments) {
  if (arguments.model.empty() || arguments.windows.length == 0 || arguments.channels == 0 ||
      arguments.classes == 0) {
    throw UsageError("--model, --window, --channels and --classes are all needed");
  }
  Task task{.window = arguments.windows.length, .classes = arguments.classes};
  for (Index channel = 1; channel <= arguments.channels; ++channel)
    task.format.channels.push_back(detail::text("channel ", channel));
  return task;
}

ReadOptions read_options(const Arguments& arguments, std::vector<std::string> needed) {
  ReadOptions options = arguments.read;
  options.text.rate = arguments.prepare.rate;
  options.text.keep_channels = std::move(needed);
  if (detail::platform::is_terminal(detail::platform::Output::error))
    options.text.on_progress = ReadBar();
  return options;
}

std::vector<Path> data_paths(const Arguments& arguments) {
  std::vector<Path> paths;
  for (const std::string& path : arguments.data) paths.push_back(detail::to_path(path));
  return paths;
}

std::vector<Path> input_paths(const Arguments& arguments) {
  std::vector<Path> paths = data_paths(arguments);
  for (const std::string& path :
       {arguments.model_file, arguments.from, arguments.read.text.labels}) {
    if (!path.empty()) paths.push_back(detail::to_path(path));
  }
  return paths;
}

Path output_file(const std::string& name, detail::OwnFile kind, const Arguments& arguments) {
  Path path = detail::to_path(name);
  detail::claim_output(path, kind, input_paths(arguments));
  std::error_code absent;
  detail::require(
      !path.has_parent_path() || std::filesystem::is_directory(path.parent_path(), absent),
      "cannot write ", path, ": there is no folder ", path.parent_path());
  return path;
}

PrepareOptions prepare_options(const Arguments& arguments) {
  PrepareOptions options = arguments.prepare;
  options.max_gap = arguments.max_gap.value_or(options.max_gap);
  return options;
}

Classifier load_model(const std::string& file, const Device& device) {
  return Classifier::load(detail::to_path(file), device);
}

double max_gap_for(const Classifier& classifier, const Arguments& arguments) {
  return arguments.max_gap.value_or(detail::training_max_gap(classifier));
}

Dataset read_data(const Arguments& arguments, const std::vector<std::string>& needed) {
  Dataset data =
      read_dataset(data_paths(arguments),
                   read_options(arguments, needed.empty() ? arguments.prepare.channels : needed));
  data.preparation = arguments.reading_flags;
  return data;
}

Dataset read_for(const Classifier& classifier, const Arguments& arguments) {
  return conform(read_data(arguments, classifier.channels()), classifier.info().format,
                 max_gap_for(classifier, arguments));
}

Dataset data_for(const Classifier& classifier, const Arguments& arguments, WindowOptions& windows) {
  Dataset data = read_for(classifier, arguments);
  detail::adopt_spellings(data.classes, classifier.classes());
  windows.length = classifier.window();
  if (windows.step == 0 && windows.step_seconds == 0) windows.step = classifier.info().step;
  if (windows.trials == Trials::automatic)
    windows.trials = classifier.info().trials ? Trials::on : Trials::off;
  return data;
}

bool reads_a_pipe(const Arguments& arguments) {
  const auto is_pipe = [](const std::string& name) {
    std::error_code absent;
    return std::filesystem::is_other(detail::to_path(name), absent);
  };
  const auto labels = arguments.reading_flags.find("--labels");
  return std::ranges::any_of(arguments.data, is_pipe) ||
         (labels != arguments.reading_flags.end() && is_pipe(labels->second));
}

Dataset read_to_score(const Classifier& classifier, Arguments& arguments) {
  Arguments as_in_training = arguments;
  std::vector<std::string> repeated;
  try {
    for (const auto& [name, value] : classifier.info().provenance) {
      const Flag* const flag = find_command("evaluate").find(name);
      if (flag == nullptr || !flag->reads || arguments.reading_flags.contains(name)) continue;
      // A model file must not be able to make this read a pipe or a device.
      std::error_code absent;
      if (name == "--labels" && value != "none" &&
          !std::filesystem::is_regular_file(detail::to_path(value), absent))
        continue;
      flag->store(as_in_training, value);
      repeated.push_back(detail::text(name, '=', value));
    }
    // Only a run that began before format version 3 has no bound.
    const bool earlier =
        !classifier.info().scaling.bounded() || !detail::unfingerprinted_past(classifier).empty();
    const bool try_both = earlier && !reads_a_pipe(arguments);
    for (const bool as_in_version_2 : {false, true}) {
      if (!try_both && (as_in_version_2 || repeated.empty())) break;
      as_in_training.read.text.as_in_version_2 = as_in_version_2;
      Dataset data = read_for(classifier, as_in_training);
      if (!detail::knows_whole(classifier, data)) continue;
      if (as_in_version_2) repeated.emplace_back("the reader of an earlier release");
      if (!repeated.empty())
        data.notes.push_back("this is the training data, so it is read as in training, with " +
                             detail::join(repeated, " "));
      arguments = as_in_training;
      return data;
    }
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): those flags are for other files.
  }
  return read_for(classifier, arguments);
}

void tell(const char* label, const std::vector<std::string>& lines) {
  for (const std::string& line : lines)
    std::cerr << (line.starts_with(detail::warning_prefix) ? "" : label) << line << '\n';
}

}  // namespace harnn::cli
