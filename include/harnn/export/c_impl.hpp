#pragma once

#include <harnn/export/c.hpp>
#include <harnn/export/c/arduino.hpp>
#include <harnn/export/c/files.hpp>
#include <harnn/export/trace_classifier.hpp>
#include <harnn/infer/evaluate.hpp>

namespace harnn {
namespace detail::c {

inline void require_replaceable(const Path& path) {
  require(!std::filesystem::exists(path) || read_file(path).starts_with(fixed_text::banner), path,
          " exists, and harnn did not write it; choose another folder or name");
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

HARNN_INLINE CExport export_c(const Classifier& classifier, const Path& folder,
                              const CExportOptions& options) {
  using namespace detail;
  const std::string& name = options.name;
  c::check_name(name);
  const Path sources = options.arduino ? folder / "src" : folder;
  CExport result{.files = {sources / (name + ".h"), sources / (name + ".c")}};
  for (const Path& path : result.files) c::require_replaceable(path);
  Trace trace = simplified(trace_classifier(classifier));
  require(!trace.values[trace.outputs[0]].is_constant(), "the network does not read its input");

  Quantisation quantisation;
  if (options.int8) {
    require(!options.calibration.empty(), "int8 needs training windows to calibrate on");
    require_conformed(classifier, options.calibration);
    require(options.calibration.length() == classifier.window(), "the classifier takes windows of ",
            classifier.window(), " samples, but the calibration windows have ",
            options.calibration.length());
    quantisation = quantise(trace, options.calibration);
  }
  if (!options.test.empty()) {
    WindowPredictions predicted = classify(classifier, options.test);
    result.float_scores = assess(classifier, options.test, predicted).scores();
    if (options.int8) {
      predicted.labels = quantised_labels(trace, quantisation, options.test);
      result.int8_scores = assess(classifier, options.test, predicted).scores();
    }
  }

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
