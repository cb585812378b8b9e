// libFuzzer's entry point for every parser that we wrote. HARNN_FUZZ names the one to run.
// Anything but an Error is a finding. See scripts/fuzz.

#include <harnn/activity_image.hpp>
#include <harnn/data/prepare.hpp>
#include <harnn/data/read.hpp>
#include <harnn/data/seen.hpp>
#include <harnn/infer/stream.hpp>
#include <harnn/io/network_file.hpp>
#include <harnn/train/fit_scaling.hpp>

#include "../compatibility/plain_run.hpp"

using namespace harnn;
using namespace harnn::detail;

namespace {

/// The container with a header length that fits its JSON, which most mutations would spoil.
std::string with_header_length(std::string_view bytes) {
  std::string container(bytes);
  int depth = 0;
  bool quoted = false;
  for (std::uint64_t at = 8; at < container.size(); ++at) {
    const char c = container[at];
    if (quoted && c == '\\') ++at;
    if (c == '"') quoted = !quoted;
    if (!quoted && c == '{') ++depth;
    if (quoted || c != '}' || --depth > 0) continue;
    const std::uint64_t length = round_up(static_cast<Index>(at) - 7, 8);
    const std::size_t data = container.find_first_not_of(' ', at + 1);
    container.replace(at + 1, data - (at + 1), length + 7 - at, ' ');
    std::memcpy(container.data(), &length, 8);
    break;
  }
  return container;
}

/// With a checksum that fits, if the bytes are a container, so that what lies behind it is reached.
/// One input in eight keeps its own header length.
Path write_resealed(const Path& path, std::string_view bytes, const char* kind) {
  File::for_writing(path, path)
      .write(bytes.size() % 8 != 7 ? with_header_length(bytes) : std::string(bytes));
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
  const Dataset data = read_dataset(path);
  read_in_pieces({path}, {.text = {.ignore_labels = true}},
                 {.format = data.format, .whole_up_to = 0}, [](const RecordingPiece& /*piece*/) {});
  const Windows windows(prepare(data), {.keep_unlabelled = true});
  windows.class_counts();
  std::vector<Fingerprint> fingerprints;
  add_fingerprints(fingerprints, without_glitches(windows, sound_ranges(windows.dataset())));
  seen_recordings(fingerprints, windows);
}

void read_label_file(const Path& path, std::string_view bytes) {
  static const Path signal = [&] {
    std::string rows = "time,x,y\n";
    for (int i = 0; i < 60; ++i) rows += text(0.04 * i, ',', i % 7, ',', i % 5, '\n');
    const Path file = text(path, ".csv");
    write_atomically(file, rows);
    return file;
  }();
  File::for_writing(path, path).write(bytes);
  validate(read_dataset(signal, {.text = {.labels = path}}));
}

/// A description alone gets whatever weights it asks for, so that odd networks reach the kernels.
void run_description(std::string_view bytes) {
  const Json json = parse_json(bytes);
  Index count = 0;
  const LayerSpec spec = layer_spec_from(json["root"], count);
  const Shape input(json["input"].list<Index>());
  Builder dry_run;
  require(input.elements() > 0, "no input");
  dry_run.build(*make_layer<float>(spec), input);
  Index values = input.elements() + dry_run.activations();
  for (const ParameterInfo& info : dry_run.parameters())
    values += std::min<Index>(info.shape.elements(), 1 << 30);
  if (values > 20'000) return;
  const Network network(input, make_layer<float>(spec), {.initialise = false},
                        cpu_device({.threads = 1}));
  Workspace workspace(network.device());
  network.infer(Tensor<float>(input.prepend(2)), workspace);
}

void read_model(const Path& path, std::string_view bytes) {
  if (bytes.starts_with("{\"")) {
    run_description(bytes);
    return;
  }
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
  // The run that wrote the seed, so that what is read is also trained on.
  static const Windows windows = test::plain_windows();
  TrainOptions options = test::plain_options(write_resealed(path, bytes, "checkpoint"));
  options.epochs = 2;
  options.on_batch = [](const BatchReport& /*report*/) { return false; };
  resume(test::plain_network(), windows, options);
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
    if (parser == "labels") read_label_file(path, bytes);
    if (is_one_of(parser, {"csv", "ts", "json", "npy", "zip"})) read_samples(path, bytes);
  } catch (const Error&) {
    // A refusal is the right answer to a bad file.
    return 0;
  }
  return 0;
}
