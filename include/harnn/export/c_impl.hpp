#pragma once

#include <harnn/data/holdout.hpp>
#include <harnn/data/seen.hpp>
#include <harnn/export/c.hpp>
#include <harnn/export/c/arduino.hpp>
#include <harnn/export/c/files.hpp>
#include <harnn/export/trace_classifier.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/io/output.hpp>

namespace harnn {
namespace detail::c {

/// Empty if the windows have every class: by their labels, or else by the classifier's own.
inline std::string calibration_warning(const Classifier& classifier, const Windows& windows,
                                       bool has_ranges) {
  const std::vector<Index> counts = windows.class_counts();
  std::vector<std::string> lacking = classifier.classes();
  for (std::size_t k = 0; k < counts.size(); ++k) {
    if (counts[k] > 0) std::erase(lacking, windows.dataset().classes[k]);
  }
  if (lacking.size() == classifier.classes().size()) {
    for (const int label : classify(classifier, windows).labels)
      std::erase(lacking, classifier.classes()[label]);
  }
  if (lacking.empty()) return "";
  return text("The calibration data lacks ", lacking.size(), " of the ",
              classifier.classes().size(), " classes (", some_of(lacking), "). ",
              has_ranges
                  ? "The model's own ranges from training cover them, but check the int8 model on "
                    "data that has them."
                  : "The int8 model may get those wrong; calibrate on data that has every class.");
}

inline void make_folder(const Path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  require(!error, "cannot make the folder ", folder, ": ", error.message());
}

/// Writes a file that its user may edit, unless it is there already.
inline void write_once(const Path& path, const std::string& contents, std::vector<Path>& written) {
  if (std::filesystem::exists(path)) return;
  make_folder(path.parent_path());
  write_atomically(path, contents);
  written.push_back(path);
}

}  // namespace detail::c

namespace detail {

HARNN_INLINE std::vector<float> measure_int8_ranges(const Classifier& classifier,
                                                    const Windows& windows) {
  try {
    Trace trace = simplified(trace_classifier(classifier));
    return quantise(trace, thinned(windows, 500, true), classifier.contents().int8_ranges).ranges;
  } catch (const Error&) {
    // An export would say why.
    return {};
  }
}

}  // namespace detail

HARNN_INLINE CExport export_c(const Classifier& classifier, const Path& folder,
                              const CExportOptions& options) {
  using namespace detail;
  const std::string& name = options.name;
  c::check_name(name);
  const Path sources = options.arduino ? folder / "src" : folder;
  CExport result{.files = {sources / (name + ".h"), sources / (name + ".c")}};
  for (const Path& path : result.files) claim_output(path, OwnFile::c_source);
  Trace trace = simplified(trace_classifier(classifier));
  require(!trace.values[trace.outputs[0]].is_constant(), "the network does not read its input");

  Quantisation quantisation;
  if (options.int8) {
    require(!options.calibration.empty(), "int8 needs training windows to calibrate on");
    require_conformed(classifier, options.calibration);
    require(options.calibration.length() == classifier.window(), "the classifier takes windows of ",
            classifier.window(), " samples, but the calibration windows have ",
            options.calibration.length());
    const std::vector<float>& stored = classifier.contents().int8_ranges;
    quantisation = quantise(trace, options.calibration, stored);
    result.warnings.push_back(c::calibration_warning(classifier, options.calibration,
                                                     stored.size() == quantisation.ranges.size()));
  }
  if (!options.test.empty()) {
    WindowPredictions predicted = classify(classifier, options.test);
    result.float_scores = assess(classifier, options.test, predicted).scores();
    result.warnings.push_back(leak_warning(predicted.seen));
    result.warnings.push_back(untested_classes_warning(result.float_scores->confusion));
    if (options.int8) {
      predicted.labels = quantised_labels(trace, quantisation, options.test);
      result.int8_scores = assess(classifier, options.test, predicted).scores();
    }
  }

  std::erase(result.warnings, "");
  const c::FileWriter writer(classifier, trace, quantisation, name);
  result.flash = writer.flash();
  result.ram = writer.ram();
  result.multiply_adds = writer.multiply_adds();
  result.int8_layers = std::ssize(quantisation.layers);
  c::make_folder(sources);
  write_atomically(result.files[1], writer.source());
  write_atomically(result.files[0], writer.header());
  if (options.arduino) {
    c::write_once(folder / "library.properties", c::with_name(c::arduino::properties, name),
                  result.files);
    c::write_once(folder / "examples" / "recognise" / "recognise.ino",
                  c::with_name(c::arduino::sketch, name), result.files);
  }
  return result;
}

}  // namespace harnn
