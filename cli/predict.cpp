// harnn predict.

#include <harnn/data/live_text.hpp>
#include <harnn/data/read.hpp>
#include <harnn/infer/piece_predictor.hpp>

#include "interrupt.hpp"
#include "predictions.hpp"

namespace harnn::cli {
namespace {

StreamOptions stream_options(const Arguments& arguments) {
  return {.step = arguments.windows.step, .smoothing = arguments.smoothing};
}

void predict_live(const Classifier& classifier, const Arguments& arguments,
                  Predictions& predictions) {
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
  options.on_note = [](const std::string& note) { tell("note: ", {note}); };
  const SignalFormat& format = classifier.info().format;
  const double span = static_cast<double>(classifier.window() - 1) / format.rate.value_or(1);
  // The signal may never end, so it is diagnosed after every ten windows' length.
  Index samples = 0;
  bool first = true;
  const auto push = [&](double time, std::span<const float> sample, bool fresh) {
    if (fresh) stream.reset();
    first = first || fresh;
    predictions.add_sample("-", time, sample.data());
    if (const auto prediction = stream.push(sample)) {
      predictions.add({.recording = "-",
                       .start = time - span,
                       .end = time,
                       .fresh = std::exchange(first, false)},
                      *prediction);
      detail::require(std::cout.flush() || interrupted != 0, "cannot write to standard output");
    }
    if (++samples % (10 * classifier.window()) == 0) predictions.diagnose();
  };
  InterruptibleInput buffer;
  std::istream input(&buffer);
  catch_interrupts();
  try {
    tell("note: ", detail::within("standard input", [&] {
           return read_live_text(input, format, options, opening, push);
         }));
  } catch (const Error&) {
    // A live signal cannot be read again, so what has come so far is kept.
    if (predictions.count() > 0) predictions.finish();
    throw;
  }
}

void predict_files(const Classifier& classifier, const Arguments& arguments,
                   Predictions& predictions) {
  ReadOptions options = read_options(arguments, classifier.channels());
  // A label file can only say where the trials are.
  const bool trials = arguments.windows.trials == Trials::on ||
                      (arguments.windows.trials == Trials::automatic && classifier.info().trials);
  options.text.ignore_labels = !trials || detail::is_one_of(options.text.labels, {"", "none"});
  // The predictions themselves show the progress.
  if (detail::platform::is_terminal(detail::platform::Output::standard))
    options.text.on_progress = nullptr;
  detail::PiecePredictor predictor(
      classifier, stream_options(arguments), arguments.windows.trials,
      [&](const detail::WindowPlace& place, const Prediction& prediction) {
        predictions.add(place, prediction);
      });
  const std::vector<std::string> notes = detail::read_in_pieces(
      data_paths(arguments), options,
      {.format = classifier.info().format, .max_gap = max_gap_for(classifier, arguments)},
      [&](const detail::RecordingPiece& piece) {
        const Recording& recording = piece.recording;
        for (Index i = 0; i < recording.length(); ++i)
          predictions.add_sample(recording.name, recording.times[i],
                                 &recording.samples[i * classifier.channels().size()]);
        predictor.add(piece);
      });
  predictor.finish();
  tell("note: ", notes);
  detail::require(predictions.count() > 0, "no recording is as long as the window of ",
                  classifier.window(), " samples: the longest unbroken stretch has ",
                  predictor.longest_stretch(), "; --trials on stretches each to fit");
  tell("note: ", predictor.notes());
  if (predictions.several_recordings() && !arguments.show_recording)
    std::cerr << "note: the rows are from several recordings; --show-recording names them\n";
}

}  // namespace

int predict(const Arguments& arguments) {
  const Classifier classifier = load_model(arguments.model_file, device_from(arguments));
  Predictions predictions(classifier, arguments);
  (arguments.data == std::vector<std::string>{"-"} ? predict_live : predict_files)(
      classifier, arguments, predictions);
  detail::require(predictions.count() > 0,
                  "no unbroken stretch is as long as the model's window of ", classifier.window(),
                  " samples");
  predictions.finish();
  return interrupted != 0 ? 128 + interrupted : 0;
}

}  // namespace harnn::cli
