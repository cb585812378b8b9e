#pragma once

#include <harnn/data/holdout.hpp>
#include <harnn/data/seen.hpp>
#include <harnn/signal/units.hpp>
#include <harnn/train/calibration.hpp>
#include <harnn/train/earlier_runs.hpp>
#include <harnn/train/fit.hpp>
#include <harnn/train/fit_bouts.hpp>
#include <harnn/train/fit_familiarity.hpp>
#include <harnn/train/fit_scaling.hpp>
#include <harnn/train/members.hpp>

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

inline Holdout validation_for(const Windows& windows, const Windows& given, double fraction,
                              GroupRule rule) {
  if (!given.empty())
    return {.kept = windows, .held = given, .description = "the given validation set"};
  if (fraction == 0) return {.kept = windows};
  Holdout parts = try_hold_out(windows, fraction, SplitBy::automatic, 0, rule);
  if (parts.held.empty()) parts.description.clear();
  return parts;
}

inline void check_data(const Model& model, const Windows& windows, const Windows& validation) {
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
}

/// A class without windows counts as the commonest, so that it gains nothing.
inline void adjust_logits(Network<float>& network, const Windows& windows, double strength) {
  const std::vector<Index> counts = windows.class_counts();
  const View<float> stored = network.parameter(network.parameters().back().name);
  Tensor<float> bias(stored);
  for (std::size_t k = 0; k < counts.size(); ++k) {
    const double share = ratio(static_cast<double>(counts[k]), std::ranges::max(counts));
    if (share > 0) bias.values()[k] -= static_cast<float>(strength * std::log(share));
  }
  copy(bias.view(), stored);
}

/// Says what of the data will not be learnt. `windows` are those of `all` that are trained on.
inline void tell_omissions(const Windows& all, const Windows& windows, std::ostream* log) {
  if (const std::string untrained = untrained_classes_warning(all); !untrained.empty())
    Progress(log, 0).say(warning_prefix + untrained);
  if (windows.size() < all.size())
    Progress(log, 0).say(text("note: ", all.size() - windows.size(),
                              " window(s) hold glitches, and are not trained on"));
}

/// `resume`, if given, sets a trainer to its checkpoint, which may have begun `earlier`.
inline Training train(Model model, const Windows& all, const Windows& validation,
                      TrainOptions options, void (*resume)(Trainer&), bool earlier = false) {
  if (!options.team.leads()) options.log = nullptr;
  check_options(options);
  check_data(model, all, validation);
  if (!earlier) within("fit", [&] { require_logits(model.network); });
  const std::vector<SoundRange> ranges =
      earlier ? std::vector<SoundRange>() : sound_ranges(all.dataset());
  const Windows windows = without_glitches(all, ranges);
  tell_omissions(all, windows, options.log);
  const Dataset& data = windows.dataset();
  if (options.orientation == Orientation::any)
    model.alignment = alignment_for(data.format.filtered_channels());
  const Holdout parts = validation_for(windows, validation, options.validation,
                                       earlier ? GroupRule::last : GroupRule::every_class);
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
                      .scaling = fit_scaling(parts.kept, options.scaling, model.alignment, ranges),
                      .trials = windows.trials()};
  if (!earlier) info.scaling.bound = bound_for(parts.kept, info.scaling, model.alignment, ranges);
  if (const auto fitted =
          model.transform ? model.transform->fitted(data.format.filtered_channels(), info.scaling)
                          : nullptr)
    model.transform = fitted;
  Members members(std::move(model), options, resume);
  if (const Tensor<float> logits = members.train(info.scaling, parts); logits.size() > 0)
    info.temperature = fit_temperature(logits, parts.held);
  std::optional<Familiarity> known;
  if (members.history().ending != Ending::stopped) {
    // The threshold is set before a refit, while the validation windows are still new to the
    // network.
    const Model& trained = members.model_so_far();
    describe_signals(known.emplace(), trained.alignment, windows,
                     without_glitches(validation, ranges));
    describe_features(*known, trained, info.scaling, parts.kept);
    set_threshold(*known, trained, info.scaling, parts.held.empty() ? parts.kept : parts.held,
                  parts.held.empty());
  }
  const bool refits = options.refit > 0 && parts.kept.size() < windows.size();
  if (refits) members.refit(info.scaling, windows);
  model = std::move(members.model_so_far());
  History history = members.history();
  history.validation = parts.description;
  if (known && !history.refit.empty()) describe_features(*known, model, info.scaling, windows);
  if (options.logit_adjustment > 0 && ends_in_linear_layer(model.network)) {
    adjust_logits(model.network, windows, options.logit_adjustment);
  } else if (options.logit_adjustment > 0) {
    Progress(options.log, 0)
        .say(
            "note: the logits are not adjusted, because the network does not end in a plain Dense "
            "layer");
  }
  if (known && !is_finite(*known)) known.reset();
  info.provenance["trained_subjects"] = Json::array(subjects_of({windows, validation})).dump();
  Trained trained{.model = std::make_shared<const Model>(std::move(model)),
                  .info = std::move(info),
                  .familiarity = std::move(known),
                  .bouts = BoutFacts{.shortest = shortest_bouts(windows),
                                     .by_last_sample = teaches_last_sample(windows)}};
  for (const Windows& seen : {windows, validation}) add_fingerprints(trained.fingerprints, seen);
  return {.classifier = Classifier(std::move(trained)), .history = std::move(history)};
}

}  // namespace detail

HARNN_INLINE Training train(Model model, const Windows& windows, const TrainOptions& options,
                            const Windows& validation) {
  return detail::train(std::move(model), windows, validation, options, nullptr);
}

template <class Deferred>
Training resume(Model model, const Windows& windows, const TrainOptions& options,
                const Windows& validation) {
  TrainOptions own = options;
  detail::adopt_earlier_defaults<Deferred>(model, own, windows.size());
  return detail::train(
      std::move(model), windows, validation, own,
      [](detail::Trainer& trainer) { trainer.resume<Deferred>(); },
      detail::began_earlier<Deferred>(own.checkpoint));
}

}  // namespace harnn
