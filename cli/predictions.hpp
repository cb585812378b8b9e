#pragma once

// What becomes of the predictions of harnn predict: rows, bouts, a warning and a report.

#include <harnn/core/json.hpp>
#include <harnn/infer/diagnosis.hpp>
#include <harnn/infer/huge_values.hpp>
#include <harnn/infer/timeline_report.hpp>
#include <harnn/io/csv.hpp>

#include "common.hpp"

namespace harnn::cli {

/// A line for each window or bout: CSV under a header, or a JSON object.
class Printer {
 public:
  Printer(const Classifier& classifier, const Arguments& arguments)
      : classes_(classifier.classes()), arguments_(arguments) {}

  /// `times` are named by their columns. A label below 0 is left empty.
  void print(std::initializer_list<std::pair<const char*, double>> times, int label,
             float confidence, std::string_view recording,
             std::span<const float> probabilities = {}) {
    using namespace detail;
    const std::string name = label < 0 ? "" : classes_[label];
    if (!arguments_.probabilities) probabilities = {};
    if (arguments_.json) {
      Json json = Json::object();
      for (const auto& [column, time] : times) json.set(column, std::round(time * 1e4) / 1e4);
      json.set("label", name).set("confidence", confidence);
      if (arguments_.show_recording) json.set("recording", std::string(recording));
      if (!probabilities.empty()) json.set("probabilities", Json::array(probabilities));
      std::cout << json.dump() << '\n';
      return;
    }
    if (!std::exchange(begun_, true)) {
      for (const auto& [column, time] : times) std::cout << column << ',';
      std::cout << "label,confidence" << (arguments_.show_recording ? ",recording" : "");
      for (const std::string& each : classes_.first(probabilities.size()))
        std::cout << ',' << csv_field(each);
      std::cout << '\n';
    }
    for (const auto& [column, time] : times) std::cout << fixed(time, 4) << ',';
    std::cout << csv_field(name) << ',' << fixed(confidence, 6);
    if (arguments_.show_recording) std::cout << ',' << csv_field(std::string(recording));
    for (const float probability : probabilities) std::cout << ',' << fixed(probability, 6);
    std::cout << '\n';
  }

 private:
  std::span<const std::string> classes_;
  const Arguments& arguments_;
  bool begun_ = false;
};

/// In samples, or 0 for the model's own.
inline Index shortest_bout(const Classifier& classifier, const Arguments& arguments) {
  const std::optional<double> rate = classifier.info().format.rate;
  detail::require(arguments.shortest_bout_seconds == 0 || rate.has_value(),
                  "--shortest-bout: the model knows no rate, so give it in samples");
  const double samples = std::max(static_cast<double>(arguments.shortest_bout),
                                  std::ceil(arguments.shortest_bout_seconds * rate.value_or(0)));
  return static_cast<Index>(std::min(samples, 1e9));
}

class Predictions {
 public:
  Predictions(const Classifier& classifier, const Arguments& arguments)
      : classifier_(classifier),
        arguments_(arguments),
        printer_(classifier, arguments),
        diagnosis_(classifier),
        huge_(classifier),
        segmenter_(
            classifier,
            arguments.windows.step > 0 ? arguments.windows.step : classifier.info().step,
            [this](const detail::Bout& bout) { add_bout(bout); },
            shortest_bout(classifier, arguments)) {
    detail::require(!arguments.reject_unfamiliar || classifier.contents().familiarity,
                    "--reject-unfamiliar: ", detail::no_familiarity);
    if (arguments.report.empty()) return;
    report_path_ = output_file(arguments.report, detail::OwnFile::timeline, arguments);
    report_.emplace(classifier.info());
  }
  Predictions(const Predictions&) = delete;
  Predictions& operator=(const Predictions&) = delete;

  Index count() const { return count_; }
  bool several_recordings() const { return recordings_ > 1; }

  void add_sample(std::string_view recording, double time, const float* sample) {
    if (report_) report_->add_sample(recording, time, sample);
    huge_.add_sample(recording, time, sample);
  }

  void add(const detail::WindowPlace& place, const Prediction& prediction) {
    if (count_++ == 0 || place.recording != recording_) {
      // Short recordings, such as trials, are judged together.
      if (diagnosis_.windows() >= 20) diagnose();
      diagnosed_ = diagnosis_.windows() == 0 && place.recording != "-"
                       ? std::string(place.recording) + ": "
                       : "";
      recording_ = place.recording;
      ++recordings_;
    }
    diagnosis_.add(prediction);
    if (prediction.label < 0) huge_.add_overflow();
    const bool rejected = prediction.label < 0 || prediction.confidence < arguments_.threshold ||
                          (arguments_.reject_unfamiliar && prediction.unfamiliar);
    if (arguments_.segments || report_) segmenter_.add(place, prediction, rejected);
    if (!arguments_.segments)
      printer_.print({{"time", place.end}}, rejected ? -1 : prediction.label, prediction.confidence,
                     place.recording, prediction.probabilities);
  }

  /// Warns if many windows since the last call were unfamiliar. Only the first few warnings are
  /// shown.
  void diagnose() {
    const std::string warning = diagnosis_.warning();
    diagnosis_ = detail::Diagnosis(classifier_);
    if (warning.empty() || ++doubted_ > most_warnings) return;
    warn(diagnosed_ + warning);
  }

  void finish() {
    segmenter_.finish();
    if (diagnosis_.windows() >= std::min<Index>(count_, 5)) diagnose();
    if (doubted_ > most_warnings)
      warn(detail::text("many windows are unfamiliar in ", doubted_ - most_warnings,
                        " more recordings or stretches"));
    if (const std::string warning = huge_.warning(); !warning.empty()) warn(warning);
    if (!report_) return;
    report_->write(report_path_, detail::timeline_title + detail::join(arguments_.data), warnings_);
    std::cerr << "wrote " << arguments_.report << '\n';
  }

 private:
  static constexpr Index most_warnings = 5;

  void warn(const std::string& warning) {
    warnings_.push_back(warning);
    std::cerr << "warning: " << warning << '\n';
  }

  void add_bout(const detail::Bout& bout) {
    if (report_) report_->add_bout(bout);
    if (arguments_.segments)
      printer_.print({{"start", bout.start}, {"end", bout.end}}, bout.label,
                     static_cast<float>(bout.confidence), bout.recording);
  }

  const Classifier& classifier_;
  const Arguments& arguments_;
  Printer printer_;
  detail::Diagnosis diagnosis_;
  detail::HugeValues huge_;
  detail::Segmenter segmenter_;
  std::optional<detail::TimelineReport> report_;
  Path report_path_;
  Index count_ = 0;
  std::string recording_;
  Index recordings_ = 0;
  /// Names the recording that the diagnosis is of, if it is of only one.
  std::string diagnosed_;
  Index doubted_ = 0;
  std::vector<std::string> warnings_;
};

}  // namespace harnn::cli
