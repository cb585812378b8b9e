// harnn export.

#include <harnn/export/c.hpp>
#include <harnn/export/c/names.hpp>
#include <harnn/export/onnx.hpp>
#include <harnn/study/train_run.hpp>

#include "common.hpp"

namespace harnn::cli {
namespace {

void write_onnx(const Classifier& classifier, const Arguments& arguments) {
  export_onnx(classifier, output_file(arguments.out, detail::OwnFile::onnx, arguments),
              {.fused_lstm = arguments.fused_lstm});
  if (classifier.info().format.filters.any()) {
    std::cerr << "warning: the graph takes filtered windows; its metadata 'filters' says which "
                 "filters to run first\n";
  }
  if (classifier.info().trials)
    std::cerr << "warning: the model was trained on whole trials; stretch each to the graph's "
                 "window first\n";
}

/// Sets the windows to calibrate on and those to score on, and returns the latter.
TestSet add_windows(const Classifier& classifier, Arguments arguments, CExportOptions& options) {
  Dataset data = read_to_score(classifier, arguments);
  tell("note: ", data.notes);
  if (data.classes.empty()) {
    std::cerr << "warning: the data has no labels, so the int8 model cannot be scored\n";
    options.calibration =
        Windows(std::move(data), {.length = classifier.window(),
                                  .step = classifier.info().step,
                                  .keep_unlabelled = true,
                                  .trials = classifier.info().trials ? Trials::on : Trials::off});
    return {};
  }
  const TestSet test = held_out(classifier, std::move(data), false, 0, arguments.windows.trials);
  // The export itself tells of the leaks that the model's fingerprints show.
  const bool told = test.leaks && !classifier.contents().fingerprints.empty();
  if (!test.warning.empty() && !told) std::cerr << "warning: " << test.warning << '\n';
  options.test = test.windows;
  options.calibration = test.rest.empty() ? test.windows : test.rest;
  if (test.rest.empty())
    std::cerr << "warning: none of this data was held out in training, so the same windows both "
                 "calibrate and score the int8 model\n";
  return test;
}

void warn_of_losses(const Classifier& classifier, const CExport& result, bool int8) {
  if (int8 && result.int8_layers == 0)
    std::cerr << "warning: this model has no layer that can be quantised, so it stays in float\n";
  if (!classifier.contents().familiarity)
    std::cerr << "warning: " << detail::no_familiarity << '\n';
  if (!result.float_scores || !result.int8_scores) return;
  const double accuracy = 100 * (result.float_scores->accuracy - result.int8_scores->accuracy);
  const double f1 = 100 * (result.float_scores->macro_f1 - result.int8_scores->macro_f1);
  if (std::max(accuracy, f1) > 1)
    std::cerr << "warning: int8 loses " << detail::fixed(std::max(accuracy, f1), 1) << " points of "
              << (accuracy >= f1 ? "accuracy" : "macro F1")
              << "; calibrate on data that has every class, or export in float\n";
}

void print_export(const CExport& result, const Arguments& arguments, const TestSet& test) {
  using namespace detail;
  Json json = Json::object();
  json.set("flash_bytes", result.flash)
      .set("ram_bytes", result.ram)
      .set("multiply_adds", result.multiply_adds)
      .set("int8_layers", result.int8_layers);
  std::string table = text("flash          ", grouped(result.flash), " bytes\nRAM            ",
                           grouped(result.ram), " bytes, with the stack\nmultiply-adds  ",
                           grouped(result.multiply_adds), " for one window\n");
  const auto add = [&](const char* name, const Scores& scores) {
    Json own = Json::object();
    own.set("accuracy", scores.accuracy).set("macro_f1", scores.macro_f1);
    json.set(name, std::move(own));
    table += text(pad_right(name, 15), "accuracy ", fixed(100 * scores.accuracy, 2), "%, macro F1 ",
                  fixed(100 * scores.macro_f1, 2), "%\n");
  };
  if (result.float_scores) {
    json.set("scored", test.description).set("leaks", test.leaks);
    table += text("scored on      ", grouped(result.float_scores->confusion.total()),
                  " windows: ", test.description, test.leaks ? " (the test data leaks)" : "", '\n');
    add("float", *result.float_scores);
  }
  if (result.int8_scores) add("int8", *result.int8_scores);
  std::cout << (arguments.json ? json.dump(true) + '\n' : table) << std::flush;
}

void write_c(const Classifier& classifier, const Arguments& arguments) {
  CExportOptions options{
      .name = arguments.name, .int8 = arguments.int8, .arduino = arguments.arduino};
  const TestSet test = arguments.int8 ? add_windows(classifier, arguments, options) : TestSet();
  const CExport result = export_c(classifier, detail::to_path(arguments.c_folder), options);
  print_export(result, arguments, test);
  tell("warning: ", result.warnings);
  warn_of_losses(classifier, result, arguments.int8);
  std::cerr << "wrote " << detail::join(result.files) << '\n';
}

}  // namespace

int export_model(const Arguments& arguments) {
  if (arguments.out.empty() && arguments.c_folder.empty())
    throw UsageError("export needs --onnx FILE or --c DIR");
  try {
    detail::c::check_name(arguments.name);
  } catch (const Error& error) {
    throw UsageError(detail::text("--name: ", error.what()));
  }
  const Classifier classifier = load_model(arguments.model_file);
  if (!arguments.out.empty()) write_onnx(classifier, arguments);
  if (!arguments.c_folder.empty()) write_c(classifier, arguments);
  return 0;
}

}  // namespace harnn::cli
