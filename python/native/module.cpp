// harnn._native: the C++ library for the Python package. python/harnn/_native.pyi describes it.

#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <harnn/data/seen.hpp>
#include <harnn/data/text/stated_units.hpp>
#include <harnn/export/c.hpp>
#include <harnn/export/onnx.hpp>
#include <harnn/infer/diagnosis.hpp>
#include <harnn/infer/stream.hpp>
#include <harnn/io/scores_json.hpp>
#include <harnn/study/finish.hpp>

#include "common.hpp"
#include "flag_builder.hpp"
#include "training.hpp"

namespace harnn::python {
namespace {

using Names = std::vector<std::string>;

/// Returns the windows, and the notes on how they were prepared.
nb::tuple prepare_examples(const Examples& examples, const Names& channels,
                           std::optional<double> rate, const std::string& units) {
  const SignalFormat format{
      .channels = channels, .rate = rate, .units = detail::declared_units(units, channels)};
  Windows windows = Examples::cut(prepare(examples.to_dataset(format)));
  const nb::list notes = to_strs(windows.dataset().notes);
  return nb::make_tuple(std::move(windows), notes);
}

/// Returns the classifier, and its history as JSON. `label_type` is NumPy's name for it.
nb::tuple train(const Windows& windows, const std::string& model, const Classifier* from,
                const Classifier* like, const Settings& settings, std::uint64_t seed, int threads,
                const std::string& label_type, nb::handle progress) {
  const Plan plan{.model = model,
                  .settings = settings,
                  .seed = seed,
                  .device = cpu_device({.threads = threads}),
                  .from = from != nullptr ? std::optional(*from) : std::nullopt};
  const Training training = [&] {
    const nb::gil_scoped_release no_gil;
    Training own = Supervisor(progress).train(plan, windows, like);
    own.classifier = detail::finished(own.classifier, plan, windows, {{"label_type", label_type}});
    return own;
  }();
  return nb::make_tuple(training.classifier, detail::to_json(training.history).dump());
}

/// Empty unless the classifier was trained on some of the windows' samples.
nb::object leak_warning(const Classifier& classifier, const Windows& windows) {
  return to_str(
      detail::leak_warning(detail::seen_recordings(classifier.contents().fingerprints, windows)));
}

/// Returns the labels, the probabilities, the unfamiliarities, and a warning if many are
/// unfamiliar.
nb::tuple predict(const Classifier& classifier, const WindowArray& array) {
  const ConstView<float> windows = view_of(array);
  std::vector<std::int32_t> labels;
  std::vector<float> probabilities;
  std::vector<float> unfamiliarity;
  detail::Diagnosis diagnosis(classifier);
  {
    const nb::gil_scoped_release no_gil;
    // Making a predictor costs one batch, so few windows get a small one.
    Predictor predictor(classifier, std::clamp<Index>(windows.shape()[0] / 16, 1, 100));
    const Shape one = windows.shape().drop_front();
    predictor.predict_each(
        windows.shape()[0], [&](Index i) { return windows.slice(i, 1).reshaped(one); },
        [&](Index i, const Prediction& prediction) {
          diagnosis.add(prediction);
          labels.push_back(prediction.label);
          probabilities.insert(probabilities.end(), prediction.probabilities.begin(),
                               prediction.probabilities.end());
          unfamiliarity.push_back(prediction.unfamiliarity);
          if (i % 1000 != 999) return;
          const nb::gil_scoped_acquire gil;
          if (PyErr_CheckSignals() != 0) throw nb::python_error();
        });
  }
  const std::size_t count = labels.size();
  return nb::make_tuple(to_numpy(std::move(labels), {count}),
                        to_numpy(std::move(probabilities), {count, classifier.classes().size()}),
                        to_numpy(std::move(unfamiliarity), {count}),
                        to_str(count >= 20 ? diagnosis.warning() : ""));
}

nb::dict describe_format(const SignalFormat& format) {
  nb::dict facts;
  facts["channels"] = to_strs(format.filtered_channels());
  facts["rate"] = format.rate;
  facts["units"] = format.units;
  return facts;
}

nb::dict describe(const Classifier& classifier) {
  nb::dict facts = describe_format(classifier.info().format);
  facts["name"] = classifier.network().name();
  facts["classes"] = to_strs(classifier.classes());
  facts["window"] = classifier.window();
  facts["has_filters"] = classifier.info().format.filters.any();
  facts["knows_unfamiliar"] = classifier.contents().familiarity.has_value();
  facts["recipe"] = to_str(Settings(classifier.info().provenance)["recipe"]);

  facts["label_type"] = Settings(classifier.info().provenance)["label_type"];
  return facts;
}

nb::dict write_c(const Classifier& classifier, const Path& folder, const std::string& name,
                 bool arduino, const Windows* calibration, const Windows* test) {
  const CExport result = [&] {
    const nb::gil_scoped_release no_gil;
    return export_c(classifier, folder,
                    {.name = name,
                     .int8 = calibration != nullptr,
                     .calibration = calibration != nullptr ? *calibration : Windows(),
                     .test = test != nullptr ? *test : Windows(),
                     .arduino = arduino});
  }();
  nb::dict facts;
  facts["files"] = result.files;
  facts["flash_bytes"] = result.flash;
  facts["ram_bytes"] = result.ram;
  facts["multiply_adds"] = result.multiply_adds;
  facts["warnings"] = to_strs(result.warnings);
  if (result.float_scores) facts["leaks"] = result.float_scores->leaks;
  if (result.float_scores) facts["float_accuracy"] = result.float_scores->accuracy;
  if (result.int8_scores) facts["int8_accuracy"] = result.int8_scores->accuracy;
  return facts;
}

/// `words` are paths and the tool's flags for reading and for windows.
Windows read_windows(const Names& words, const Classifier* like) {
  const nb::gil_scoped_release no_gil;
  cli::Command command{.name = "train", .purpose = {}, .example = {}, .action = nullptr};
  cli::FlagBuilder flags(command);
  flags.list("PATH", [](cli::Arguments& arguments) -> auto& { return arguments.data; }, "");
  cli::add_window_flags(flags);
  cli::add_reading_flags(flags);
  const cli::Arguments arguments = cli::parse_arguments(command, words);
  WindowOptions options = arguments.windows;
  Dataset data = like != nullptr
                     ? cli::data_for(*like, arguments, options)
                     : prepare(cli::read_data(arguments), cli::prepare_options(arguments));
  options.keep_unlabelled = data.classes.empty();
  Windows windows(std::move(data), options);
  windows.require_every_class();
  return windows;
}

nb::dict read(const Names& words, const Classifier* like) {
  const Windows windows = read_windows(words, like);
  const Dataset& data = windows.dataset();
  const auto count = static_cast<std::size_t>(windows.size());
  const Shape shape{windows.size(), windows.length(), windows.channels()};
  std::vector<float> samples;
  samples.reserve(shape.elements());
  std::vector<std::int32_t> labels;
  std::vector<std::int32_t> sources;
  std::vector<double> times;
  for (Index i = 0; i < windows.size(); ++i) {
    const Window window = windows[i];
    samples.insert(samples.end(), window.samples.values().begin(), window.samples.values().end());
    labels.push_back(window.label);
    sources.push_back(static_cast<std::int32_t>(window.recording));
    times.push_back(data.time(windows.recording(window), window.start + windows.length() - 1));
  }
  nb::list recordings;
  for (const Recording& own : data.recordings)
    recordings.append(
        nb::make_tuple(to_str(own.name), to_str(own.subject), own.fold == Fold::test));
  nb::dict facts = describe_format(data.format);
  facts["windows"] = to_numpy(std::move(samples), {count, static_cast<std::size_t>(shape[1]),
                                                   static_cast<std::size_t>(shape[2])});
  facts["labels"] = to_numpy(std::move(labels), {count});
  facts["sources"] = to_numpy(std::move(sources), {count});
  facts["times"] = to_numpy(std::move(times), {count});
  facts["classes"] = to_strs(data.classes);
  facts["recordings"] = recordings;
  facts["notes"] = to_strs(data.notes);
  return facts;
}

/// Returns (label, confidence, probabilities, unfamiliar) for each prediction that falls due.
nb::list push(Stream& stream, const InputArray<float, 2>& samples) {
  const std::size_t channels = stream.classifier().channels().size();
  detail::require(samples.shape(1) == channels, "a sample must have ", channels, " channels, got ",
                  samples.shape(1));
  nb::list due;
  stream.push({samples.data(), samples.size()}, [&](const Prediction& prediction) {
    const std::span<const float> all = prediction.probabilities;
    due.append(nb::make_tuple(prediction.label, prediction.confidence,
                              to_numpy(std::vector(all.begin(), all.end()), {all.size()}),
                              prediction.unfamiliar));
  });
  return due;
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    const std::string_view message = error.what();
    const bool system = message.starts_with("cannot read ") || message.starts_with("cannot write ");
    PyErr_SetObject(system ? PyExc_OSError : PyExc_ValueError, to_str(message).ptr());
  }
}

void define_classes(nb::module_& module) {
  using namespace nb::literals;
  const nb::class_<Windows> windows(module, "Windows");
  nb::class_<Examples>(module, "Examples")
      .def(nb::init<WindowArray, InputArray<std::int32_t, 1>, Names, InputArray<std::int32_t, 1>,
                    Names>())
      .def("prepare", prepare_examples, "channels"_a, "rate"_a.none(), "units"_a)
      .def("for_model", [](const Examples& examples, const Classifier& classifier) {
        return Examples::cut(examples.to_dataset(classifier.info().format));
      });
  nb::class_<Classifier>(module, "Model")
      .def_static("load",
                  [](const Path& path, int threads) {
                    return Classifier::load(path, cpu_device({.threads = threads}));
                  })
      .def("save", &Classifier::save)
      .def("describe", describe)
      .def("predict", predict)
      .def("leak_warning", leak_warning)
      .def("export_onnx",
           [](const Classifier& classifier, const Path& path, bool fused_lstm) {
             export_onnx(classifier, path, {.fused_lstm = fused_lstm});
           })
      .def("export_c", write_c, "folder"_a, "name"_a, "arduino"_a, "calibration"_a.none(),
           "test"_a.none());
  nb::class_<Stream>(module, "Stream")
      .def("__init__",
           [](Stream* place, const Classifier& classifier, Index step, Index smoothing,
              float threshold, bool reject_unfamiliar, const std::string& units) {
             new (place) Stream(classifier,
                                {.step = step,
                                 .smoothing = smoothing,
                                 .threshold = threshold,
                                 .reject_unfamiliar = reject_unfamiliar,
                                 .units = detail::declared_units(units, classifier.channels())});
           })
      .def("push", push)
      .def("reset", &Stream::reset);
}

}  // namespace
}  // namespace harnn::python

// NOLINTNEXTLINE: the macro declares the entry point that Python looks for.
NB_MODULE(_native, module) {
  using namespace harnn::python;
  using namespace nb::literals;
  nb::register_exception_translator(translate);
  define_classes(module);
  module.attr("version") = harnn::version;
  module.def("read", harnn::python::read, "words"_a, "like"_a.none());
  module.def("train", harnn::python::train, "windows"_a, "model"_a, "start"_a.none(),
             "like"_a.none(), "settings"_a, "seed"_a, "threads"_a, "label_type"_a, "progress"_a);
}
