// harnn predict.

#include <harnn/data/live_text.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/infer/stream.hpp>
#include <harnn/io/csv.hpp>
#include <harnn/io/json.hpp>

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
  void print(double time, const Prediction& prediction) {
    using namespace detail;
    const std::string label =
        prediction.confidence < arguments_.threshold ? "" : classes_[prediction.label];
    if (count_++ == 0 && !arguments_.json) print_header();
    if (arguments_.json) {
      Json json = Json::object();
      json.set("time", std::round(time * 1e4) / 1e4)
          .set("label", label)
          .set("confidence", prediction.confidence);
      if (arguments_.probabilities)
        json.set("probabilities", Json::array(prediction.probabilities));
      std::cout << json.dump() << '\n';
      return;
    }
    std::cout << text(fixed(time, 4), ',', csv_field(label), ',', fixed(prediction.confidence, 6));
    for (const float probability : prediction.probabilities) {
      if (arguments_.probabilities) std::cout << ',' << fixed(probability, 6);
    }
    std::cout << '\n';
  }

 private:
  void print_header() const {
    std::cout << "time,label,confidence";
    for (const std::string& name : classes_) {
      if (arguments_.probabilities) std::cout << ',' << detail::csv_field(name);
    }
    std::cout << '\n';
  }

  const std::vector<std::string>& classes_;
  const Arguments& arguments_;
  Index count_ = 0;
};

Stream stream_from(const Classifier& classifier, const Arguments& arguments) {
  return Stream(classifier, {.step = arguments.windows.step, .smoothing = arguments.smoothing});
}

void predict_live(const Classifier& classifier, const Arguments& arguments, Printer& printer) {
  Stream stream = stream_from(classifier, arguments);
  TextOptions options = arguments.read.text;
  options.rate = arguments.prepare.rate;
  // No prediction is due before a window is full, so that long a look at the layout delays nothing.
  const Index opening = std::min<Index>(classifier.window(), 50);
  tell("note: ", detail::within("standard input", [&] {
         return read_live_text(std::cin, classifier.info().format, options, opening,
                               [&](double time, std::span<const float> sample, bool fresh) {
                                 if (fresh) stream.reset();
                                 if (const auto prediction = stream.push(sample)) {
                                   printer.print(time, *prediction);
                                   detail::require(static_cast<bool>(std::cout.flush()),
                                                   "cannot write to standard output");
                                 }
                               });
       }));
}

/// Smoothing needs the windows in order, so it takes a stream, which also runs the filters.
void predict_smoothed(const Classifier& classifier, const Dataset& data, const Arguments& arguments,
                      Printer& printer) {
  Stream stream = stream_from(classifier, arguments);
  const Index width = data.format.width();
  for (const Recording& recording : data.recordings) {
    for (const auto& [first, last] : recording.stretches()) {
      stream.reset();
      for (Index i = first; i < last; ++i) {
        const auto prediction = stream.push(std::span(recording.samples).subspan(i * width, width));
        if (prediction) printer.print(data.time(recording, i), *prediction);
      }
    }
  }
}

void predict_file(const Classifier& classifier, const Arguments& arguments, Printer& printer) {
  SignalFormat format = classifier.info().format;
  if (arguments.smoothing > 1) format.filters = {};
  Dataset data = conform(read_data(arguments), format, arguments.prepare.max_gap);
  tell("note: ", data.notes);
  if (arguments.smoothing > 1) {
    predict_smoothed(classifier, data, arguments, printer);
    return;
  }
  const Index step = arguments.windows.step > 0 ? arguments.windows.step : classifier.info().step;
  const Windows windows(std::move(data),
                        {.length = classifier.window(), .step = step, .keep_unlabelled = true});
  if (windows.short_samples() > 0)
    std::cerr << "note: " << windows.short_samples()
              << " samples lie in stretches shorter than a window\n";
  const Verdicts verdicts = classify(classifier, windows);
  for (Index i = 0; i < windows.size(); ++i) {
    const Window window = windows[i];
    printer.print(
        windows.dataset().time(windows.recording(window), window.start + windows.length() - 1),
        {verdicts.labels[i], verdicts.confidences[i],
         verdicts.probabilities.view().slice(i, 1).values()});
  }
}

}  // namespace

int predict(const Arguments& arguments) {
  const Classifier classifier = Classifier::load(arguments.model_file, device_from(arguments));
  Printer printer(classifier, arguments);
  (arguments.data == std::vector<std::string>{"-"} ? predict_live : predict_file)(
      classifier, arguments, printer);
  detail::require(printer.count() > 0, "no unbroken stretch is as long as the model's window of ",
                  classifier.window(), " samples");
  return 0;
}

}  // namespace harnn::cli
