// harnn predict.

#include <harnn/core/json.hpp>
#include <harnn/data/live_text.hpp>
#include <harnn/data/read.hpp>
#include <harnn/infer/piece_predictor.hpp>
#include <harnn/io/csv.hpp>

#include "common.hpp"

namespace harnn::cli {
namespace {

/// A line for each prediction: CSV under a header, or a JSON object.
class Printer {
 public:
  Printer(const Classifier& classifier, const Arguments& arguments)
      : classes_(classifier.classes()), arguments_(arguments) {}

  Index count() const { return count_; }

  /// `time` is that of the window's last sample.
  void print(const std::string& recording, double time, const Prediction& prediction) {
    using namespace detail;
    const std::string label =
        prediction.confidence < arguments_.threshold ? "" : classes_[prediction.label];
    if (count_++ == 0 && !arguments_.json) print_header();
    if (arguments_.json) {
      Json json = Json::object();
      json.set("time", std::round(time * 1e4) / 1e4)
          .set("label", label)
          .set("confidence", prediction.confidence);
      if (arguments_.show_recording) json.set("recording", recording);
      if (arguments_.probabilities)
        json.set("probabilities", Json::array(prediction.probabilities));
      std::cout << json.dump() << '\n';
      return;
    }
    std::cout << text(fixed(time, 4), ',', csv_field(label), ',', fixed(prediction.confidence, 6));
    if (arguments_.show_recording) std::cout << ',' << csv_field(recording);
    for (const float probability : prediction.probabilities) {
      if (arguments_.probabilities) std::cout << ',' << fixed(probability, 6);
    }
    std::cout << '\n';
  }

 private:
  void print_header() const {
    std::cout << "time,label,confidence" << (arguments_.show_recording ? ",recording" : "");
    for (const std::string& name : classes_) {
      if (arguments_.probabilities) std::cout << ',' << detail::csv_field(name);
    }
    std::cout << '\n';
  }

  const std::vector<std::string>& classes_;
  const Arguments& arguments_;
  Index count_ = 0;
};

StreamOptions stream_options(const Arguments& arguments) {
  return {.step = arguments.windows.step, .smoothing = arguments.smoothing};
}

void predict_live(const Classifier& classifier, const Arguments& arguments, Printer& printer) {
  if (arguments.windows.trials == Trials::on)
    throw UsageError("--trials on is for files; a live signal has no trials");
  if (classifier.info().trials)
    std::cerr << "warning: the model was trained on whole trials, but a window slides over a live "
                 "signal\n";
  Stream stream(classifier, stream_options(arguments));
  TextOptions options = arguments.read.text;
  options.rate = arguments.prepare.rate;
  // No prediction is due before a window is full, so that long a look at the layout delays nothing.
  const Index opening = std::min<Index>(classifier.window(), 50);
  tell("note: ", detail::within("standard input", [&] {
         return read_live_text(std::cin, classifier.info().format, options, opening,
                               [&](double time, std::span<const float> sample, bool fresh) {
                                 if (fresh) stream.reset();
                                 if (const auto prediction = stream.push(sample)) {
                                   printer.print("-", time, *prediction);
                                   detail::require(static_cast<bool>(std::cout.flush()),
                                                   "cannot write to standard output");
                                 }
                               });
       }));
}

void predict_files(const Classifier& classifier, const Arguments& arguments, Printer& printer) {
  ReadOptions options = read_options(arguments, classifier.channels());
  // A label file can only say where the trials are.
  const bool trials = arguments.windows.trials == Trials::on ||
                      (arguments.windows.trials == Trials::automatic && classifier.info().trials);
  options.text.ignore_labels = !trials || detail::is_one_of(options.text.labels, {"", "none"});
  // The predictions themselves show the progress.
  if (::isatty(STDOUT_FILENO) == 1) options.text.on_progress = nullptr;
  std::vector<std::string> names;
  detail::PiecePredictor predictor(
      classifier, stream_options(arguments), arguments.windows.trials,
      [&](const std::string& recording, double time, const Prediction& prediction) {
        if (names.size() < 2) detail::intern(names, recording);
        printer.print(recording, time, prediction);
      });
  const std::vector<std::string> notes = detail::read_in_pieces(
      std::vector<Path>(arguments.data.begin(), arguments.data.end()), options,
      {.format = classifier.info().format, .max_gap = arguments.prepare.max_gap},
      [&](const detail::RecordingPiece& piece) { predictor.add(piece); });
  predictor.finish();
  tell("note: ", notes);
  detail::require(printer.count() > 0, "no recording is as long as the window of ",
                  classifier.window(), " samples: the longest unbroken stretch has ",
                  predictor.longest_stretch(), "; --trials on stretches each to fit");
  tell("note: ", predictor.notes());
  if (names.size() > 1 && !arguments.show_recording)
    std::cerr << "note: the rows are from several recordings; --show-recording names them\n";
}

}  // namespace

int predict(const Arguments& arguments) {
  const Classifier classifier = Classifier::load(arguments.model_file, device_from(arguments));
  Printer printer(classifier, arguments);
  (arguments.data == std::vector<std::string>{"-"} ? predict_live : predict_files)(
      classifier, arguments, printer);
  detail::require(printer.count() > 0, "no unbroken stretch is as long as the model's window of ",
                  classifier.window(), " samples");
  return 0;
}

}  // namespace harnn::cli
