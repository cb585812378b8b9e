#include <harnn/backend/cpu_bf16.hpp>
#include <harnn/backend/reference.hpp>
#include <harnn/data/read.hpp>

#include "common.hpp"
#include "read_bar.hpp"
#include "team.hpp"

#ifdef HARNN_WITH_CUDA
#include <harnn/backend/cuda.hpp>
#endif

namespace harnn::cli {

Device device_from(const Arguments& arguments) {
  const bool bf16 = arguments.precision == "bf16";
  detail::require(!bf16 || arguments.device == "cpu", "--precision bf16 is for --device cpu");
  if (bf16) return cpu_bf16_device(arguments.threads);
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
  if (::isatty(STDERR_FILENO) == 1) options.text.on_progress = ReadBar();
  return options;
}

Dataset read_data(const Arguments& arguments, const std::vector<std::string>& needed) {
  return read_dataset(
      std::vector<Path>(arguments.data.begin(), arguments.data.end()),
      read_options(arguments, needed.empty() ? arguments.prepare.channels : needed));
}

void tell(const char* label, const std::vector<std::string>& lines) {
  for (const std::string& line : lines)
    std::cerr << (line.starts_with(detail::warning_prefix) ? "" : label) << line << '\n';
}

}  // namespace harnn::cli
