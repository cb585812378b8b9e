#pragma once

#include <harnn/data/holdout.hpp>
#include <harnn/signal/units.hpp>
#include <harnn/train/calibration.hpp>
#include <harnn/train/fit.hpp>
#include <harnn/train/fit_familiarity.hpp>
#include <harnn/train/trainer.hpp>

namespace harnn {
namespace detail {

inline void check_trainable(const Model& model, const Windows& windows) {
  within("fit", [&] { check_transform(model); });
  check_storable(model);
  const Shape window{windows.length(), windows.channels()};
  const Index classes = std::ssize(windows.dataset().classes);
  require(model.window_shape() == window, "fit: the model takes windows of shape ",
          model.window_shape(), ", but the data's are ", window);
  require(model.network.output_shape() == Shape{classes}, "fit: the network gives the shape ",
          model.network.output_shape(), ", but the data has ", classes, " classes");
  for (Index i = 0; i < windows.size(); ++i)
    require(windows[i].label != unlabelled, "fit: window ", i, " has no label");
}

inline Holdout validation_for(const Windows& windows, const Windows& given, double fraction) {
  if (!given.empty())
    return {.kept = windows, .held = given, .description = "the given validation set"};
  if (fraction == 0) return {.kept = windows};
  Holdout parts = try_hold_out(windows, fraction, SplitBy::automatic, 0);
  if (parts.held.empty()) parts.description.clear();
  return parts;
}

/// Trains on, with all of `windows`, with a checkpoint of its own.
inline void refit(Model& model, const Scaling& scaling, const Windows& windows,
                  TrainOptions options, void (*resume)(Trainer&), History& history) {
  options.epochs =
      std::max<Index>(1, std::llround(options.refit * static_cast<double>(history.epochs.size())));
  options.keep = Keep::last;
  options.checkpoint = refit_checkpoint(options.checkpoint);
  Progress(options.log, 0).say(text("refitting on all ", windows.size(), " windows"));
  const Windows none;
  Trainer trainer(model, scaling, windows, none, options);
  // Only the leader is sure to see that it has removed the file.
  const bool begun =
      options.team.any(options.team.leads() && std::filesystem::exists(options.checkpoint));
  if (resume != nullptr && begun) resume(trainer);
  History more = trainer.run();
  history.refit = std::move(more.epochs);
  if (more.ending != Ending::completed) history.ending = more.ending;
}

/// `resume`, if given, sets a trainer to its checkpoint.
inline Training train(Model model, const Windows& windows, const Windows& validation,
                      TrainOptions options, void (*resume)(Trainer&)) {
  if (!options.team.leads()) options.log = nullptr;
  check_options(options);
  require(!windows.empty(), "fit: there are no labelled windows to train on");
  windows.require_every_class();
  check_trainable(model, windows);
  if (!validation.empty()) check_trainable(model, validation);
  const Dataset& data = windows.dataset();
  require(validation.empty() || validation.dataset().classes == data.classes,
          "fit: the validation windows have other classes than the training windows");
  if (const SignalFormat& theirs = validation.dataset().format; !validation.empty()) {
    require(theirs.channels == data.format.channels,
            "fit: the validation windows have the channels ", join(theirs.channels),
            ", but the training windows have ", join(data.format.channels), "; see harnn::conform");
    require(theirs.filters == data.format.filters &&
                (!theirs.rate || !data.format.rate || theirs.rate == data.format.rate),
            "fit: the validation windows have another rate or other filters than the training "
            "windows; see harnn::conform");
    require_same_units(theirs, data.format, "the validation windows", "the training windows");
  }
  require(classes_in(windows) > 1, "fit: every training window has the class '",
          data.classes[windows[0].label], "'; a classifier needs at least two");

  if (options.orientation == Orientation::any)
    model.alignment = alignment_for(data.format.filtered_channels());
  const Holdout parts = validation_for(windows, validation, options.validation);
  Progress(options.log, 0)
      .say(text(
          "training ", model.network.name(), " (", grouped(model.network.parameter_count()),
          " parameters) on ", parts.kept.size(), " windows, device ", model.network.device().name(),
          options.team.size() > 1 ? text(" on each of ", options.team.size(), " ranks") : "", '\n',
          parts.held.empty()
              ? "no windows are held out to validate, so the last epoch is kept"
              : text("validating on ", parts.held.size(), " windows: ", parts.description)));
  ClassifierInfo info{.format = data.format,
                      .step = windows.step(),
                      .classes = data.classes,
                      .null_class = data.null_class,
                      .scaling = fit_scaling(parts.kept, options.scaling, model.alignment),
                      .trials = windows.trials()};
  History history;
  {
    Trainer trainer(model, info.scaling, parts.kept, parts.held, options);
    if (resume != nullptr) resume(trainer);
    history = trainer.run();
    if (options.calibrate && !parts.held.empty()) {
      info.temperature = fit_temperature(trainer.validation_logits(), parts.held);
    }
  }
  history.validation = parts.description;
  const bool ended_well = history.ending == Ending::completed || history.ending == Ending::patience;
  std::optional<Familiarity> known;
  if (history.ending != Ending::stopped) {
    // The threshold is set before a refit, while the validation windows are still new to the
    // network.
    describe_signals(known.emplace(), model.alignment, windows, validation);
    describe_features(*known, model, info.scaling, parts.kept);
    set_threshold(*known, model, info.scaling, parts.held.empty() ? parts.kept : parts.held,
                  parts.held.empty());
  }
  if (options.refit > 0 && ended_well && known && parts.kept.size() < windows.size()) {
    refit(model, info.scaling, windows, options, resume, history);
    describe_features(*known, model, info.scaling, windows);
  }
  if (known && !is_finite(*known)) known.reset();
  return {.classifier = Classifier(Trained{.model = std::make_shared<const Model>(std::move(model)),
                                           .info = std::move(info),
                                           .familiarity = std::move(known)}),
          .history = std::move(history)};
}

}  // namespace detail

HARNN_INLINE Training train(Model model, const Windows& windows, const TrainOptions& options,
                            const Windows& validation) {
  return detail::train(std::move(model), windows, validation, options, nullptr);
}

template <class Deferred>
Training resume(Model model, const Windows& windows, const TrainOptions& options,
                const Windows& validation) {
  return detail::train(std::move(model), windows, validation, options,
                       [](detail::Trainer& trainer) { trainer.resume<Deferred>(); });
}

}  // namespace harnn
