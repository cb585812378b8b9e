// libFuzzer's entry point for every parser that we wrote. HARNN_FUZZ names the one to run.
// Anything but an Error is a finding. See scripts/fuzz.

#include <harnn/activity_image.hpp>
#include <harnn/data/prepare.hpp>
#include <harnn/data/read.hpp>
#include <harnn/io/archive.hpp>
#include <harnn/train/checkpoint.hpp>

using namespace harnn;
using namespace harnn::detail;

namespace {

/// With a checksum that fits, if the bytes are a container, so that what lies behind it is reached.
Path write_resealed(const Path& path, std::string_view bytes, const char* kind) {
  File::for_writing(path, path).write(bytes);
  const auto stored = Safetensors::read_from(File::for_reading(path));
  Settings metadata = stored.metadata();
  metadata["checksum"] = text(archive_checksum(stored));
  metadata["format"] = text("harnn-", kind);
  std::vector<Tensor<float>> values;
  values.reserve(stored.entries().size());
  std::vector<NamedTensor> tensors;
  for (const auto& entry : stored.entries())
    tensors.push_back({entry.name, values.emplace_back(stored.read(entry.name))});
  Json header = Json::object();
  for (const auto& [key, value] : metadata) header.set(key, value);
  write_safetensors(path, std::move(header), tensors);
  return path;
}

void read_samples(const Path& path, std::string_view bytes) {
  File::for_writing(path, path).write(bytes);
  Windows(prepare(read_dataset(path)), {.keep_unlabelled = true}).class_counts();
}

void read_model(const Path& path, std::string_view bytes) {
  const Classifier classifier =
      Classifier::load(write_resealed(path, bytes, "model"), cpu_device({.threads = 1}));
  // A valid model may be large, and its size is not what is being tested.
  Index activations = 0;
  for (const LayerInfo& layer : classifier.network().layers())
    activations += layer.output.elements();
  if (activations > 100'000 || classifier.window() > 1000) return;
  Stream(classifier)
      .push(std::vector<float>((classifier.window() + 3) * classifier.channels().size()),
            [](const Prediction& /*prediction*/) {});
}

void read_checkpoint(const Path& path, std::string_view bytes) {
  Network network({16, 2},
                  Sequential(LSTM({.cells = 3}), BatchNorm(), LastStep(), Dense({.units = 2})));
  Optimiser optimiser(adam());
  read_archive(write_resealed(path, bytes, "checkpoint"), "checkpoint",
               [&](const Json& json, const Safetensors& tensors) {
                 return restore_run(json, tensors, {}, network, optimiser);
               });
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer chose the name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const char* const chosen = std::getenv("HARNN_FUZZ");
  static const std::string parser = chosen != nullptr ? chosen : "csv";
  static const Path path =
      std::filesystem::temp_directory_path() / text("harnn-fuzz-", getpid(), '.', parser);
  const std::string_view bytes = bytes_of(std::span(data, size));
  try {
    if (parser == "model") read_model(path, bytes);
    if (parser == "checkpoint") read_checkpoint(path, bytes);
    if (parser == "csv" || parser == "ts") read_samples(path, bytes);
  } catch (const Error&) {
    // A refusal is the right answer to a bad file.
    return 0;
  }
  return 0;
}
