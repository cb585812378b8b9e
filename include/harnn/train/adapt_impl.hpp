#pragma once

#include <harnn/data/seen.hpp>
#include <harnn/infer/provenance.hpp>
#include <harnn/nn/registry.hpp>
#include <harnn/signal/units.hpp>
#include <harnn/train/adapt.hpp>
#include <harnn/train/fit_bouts.hpp>
#include <harnn/train/fit_scaling.hpp>
#include <harnn/train/output_layer.hpp>

namespace harnn {
namespace detail {

inline void check_adaptable(const Classifier& classifier, const Windows& examples) {
  const SignalFormat& ours = classifier.info().format;
  const SignalFormat& theirs = examples.dataset().format;
  require(!examples.empty(), "there are no labelled windows to train on");
  examples.require_every_class();
  require(!classifier.contents().tie_breaker,
          "activity-image-plus cannot be fine-tuned, because of its SVM stage");
  require(!layers_up_to_dense(classifier.network()).empty(),
          "the network must be a Sequential that ends in a Dense layer");
  require(theirs.channels == ours.channels && theirs.filters == ours.filters &&
              (!theirs.rate || !ours.rate || theirs.rate == ours.rate),
          "the examples have other channels, another rate or other filters than the classifier; "
          "see harnn::conform");
  require_same_units(theirs, ours, "the examples", "the classifier");
  require(examples.length() == classifier.window(), "the classifier's window has ",
          classifier.window(), " samples, but the examples' have ", examples.length());
  for (Index i = 0; i < examples.size(); ++i)
    require(examples[i].label != unlabelled, "window ", i, " has no label");
}

/// The same stretches of signal, labelled by the classifier's classes and then the new ones. Few
/// examples are cut at a shorter step, to give about 25 windows of each class.
inline Windows recut(const Windows& examples, const ClassifierInfo& info) {
  Dataset data = examples.dataset();
  const std::vector<Index> counts = examples.class_counts();
  std::vector<std::string> classes = info.classes;
  std::vector<int> relabelled;
  for (std::size_t k = 0; k < counts.size(); ++k)
    relabelled.push_back(counts[k] > 0 ? intern(classes, data.classes[k]) : unlabelled);
  for (Recording& recording : data.recordings) {
    for (int& label : recording.labels) label = label == unlabelled ? label : relabelled[label];
  }
  const int null = data.null_class ? relabelled[*data.null_class] : unlabelled;
  data.null_class = info.null_class || null == unlabelled ? info.null_class : null;
  data.classes = classes;

  const Index present = std::ssize(counts) - std::ranges::count(counts, 0);
  Index spanned = 0;
  for (const Windows::Run& run : examples.runs()) spanned += (run.count - 1) * examples.step();
  // A divisor of the examples' step keeps all of their own windows.
  Index step =
      std::clamp<Index>(spanned / (25 * present), 1, std::min(examples.step(), Index{1} << 20));
  while (examples.step() % step != 0) --step;
  const Windows all(std::move(data), {.length = examples.length(),
                                      .step = step,
                                      .labelling = examples.labelling(),
                                      .trials = Trials::off});
  return all.where([&](const Window& window) {
    const auto& runs = examples.runs();
    const auto after = std::ranges::upper_bound(
        runs, std::pair(window.recording, window.start), {},
        [](const Windows::Run& run) { return std::pair(run.recording, run.start); });
    return after != runs.begin() && after[-1].recording == window.recording &&
           window.start <= after[-1].start + ((after[-1].count - 1) * examples.step());
  });
}

/// Short and gentle: about 150 steps at a tenth of the usual rate.
inline TrainOptions adaptation_recipe(Index windows) {
  const Index batch = std::min<Index>(windows, 48);
  return {.epochs = std::max<Index>(150 / divide_up(windows, batch), 3),
          .batch = batch,
          .optimiser = adam(3e-4),
          .schedule = {.kind = ScheduleKind::cosine},
          .loss = {.label_smoothing = 0.1},
          .augmentation = {.rotation = 5, .gain = 0.1},
          .validation = 0,
          .keep = Keep::last};
}

/// A copy of a model with that many outputs. Its output layer is left to the caller.
inline Model copy_with_classes(const Model& old, Index classes) {
  LayerSpec spec = old.network.root().spec();
  spec.layers.back().settings["units"] = text(classes);
  Model model(
      Network<float>(old.network.input_shape(), make_layer<float>(spec),
                     {.name = old.network.name(), .initialise = false}, old.network.device()),
      old.transform);
  model.alignment = old.alignment;
  for (const ParameterInfo& info : old.network.parameters()) {
    if (!info.name.starts_with(old.network.layers().back().name + '.'))
      copy(old.network.parameter(info.name), model.network.parameter(info.name));
  }
  return model;
}

/// The old description, widened to hold the examples too.
inline Familiarity widened(const Familiarity& old, const Model& model, const Scaling& scaling,
                           const Windows& examples) {
  Familiarity known = old;
  describe_signals(known, model.alignment, examples);
  describe_features(known, model, scaling, examples);
  const std::size_t width = feature_count(model.network);
  for (std::size_t at = 0; at < known.mean.size(); ++at) {
    const bool was_seen = at < old.mean.size() && old.mean[at] != Familiarity::unseen;
    float& mean = known.mean[at];
    float variance = was_seen ? 1 / old.precision[at] : 1 / known.precision[at];
    // A new class is taken to vary between people as the old ones do.
    for (std::size_t j = at % width; !was_seen && j < old.precision.size(); j += width)
      variance +=
          static_cast<float>(width) / (old.precision[j] * static_cast<float>(old.precision.size()));
    if (was_seen) {
      const float shift = mean == Familiarity::unseen ? 0 : (mean - old.mean[at]) / 2;
      mean = old.mean[at] + shift;
      variance += shift * shift;
    }
    known.precision[at] = 1 / variance;
  }
  return known;
}

/// The old bound, or more if the examples need it. A model without one gets one only if the
/// examples have glitches, and then a wide one, since the range of its own data is not known.
inline float widened_bound(const Trained& old, const Windows& examples,
                           std::span<const SoundRange> ranges) {
  const Scaling& scaling = old.info.scaling;
  if (!scaling.bounded() && ranges.empty()) return scaling.bound;
  return std::max(scaling.bounded() ? scaling.bound : 100,
                  bound_for(examples, scaling, old.model->alignment, ranges));
}

/// Examples are often cut short, so only those of a new class show how short a bout can be.
inline BoutFacts widened_bouts(const Trained& old, const Windows& examples) {
  BoutFacts bouts =
      old.bouts.value_or(BoutFacts{.shortest = std::vector<Index>(old.info.classes.size())});
  const std::vector<Index> shortest = shortest_bouts(examples);
  bouts.shortest.insert(bouts.shortest.end(), shortest.begin() + std::ssize(bouts.shortest),
                        shortest.end());
  return bouts;
}

}  // namespace detail

HARNN_INLINE Training adapt(const Classifier& classifier, const Windows& examples,
                            const std::function<void(TrainOptions&)>& change) {
  using namespace detail;
  within("adapt", [&] { check_adaptable(classifier, examples); });
  const Trained& old = classifier.contents();
  const std::vector<SoundRange> ranges = sound_ranges(examples.dataset());
  const Windows windows = without_glitches(recut(examples, old.info), ranges);
  const TrainOptions recipe = adaptation_recipe(windows.size());
  TrainOptions options = recipe;
  if (change) change(options);
  check_options(options);
  Settings usual = to_settings(recipe);
  Settings chosen = to_settings(options);
  for (const char* const name : {"scaling", "spread", "orientation", "validation", "keep",
                                 "patience", "calibrate", "refit", "logit_adjustment", "ensemble"})
    require(chosen[name] == usual[name], "adapt: ", name,
            " cannot be set; the classifier keeps its inputs, and all examples are trained on");
  if (!options.team.leads()) options.log = nullptr;

  ClassifierInfo info = old.info;
  info.classes = windows.dataset().classes;
  info.null_class = windows.dataset().null_class;
  info.provenance = {{"trained_subjects",
                      Json::array(subjects_of({examples}, trained_subjects(classifier))).dump()}};
  info.scaling.bound = widened_bound(old, windows, ranges);
  if (const Settings earlier = unfingerprinted_past(classifier); !earlier.empty())
    info.provenance["parent"] = Json::from(earlier).dump();
  if (info.trials)
    info.trials->longest =
        std::max(info.trials->longest, examples.trials().value_or(TrialFit{}).longest);
  const auto model =
      std::make_shared<Model>(copy_with_classes(*old.model, std::ssize(info.classes)));
  check_storable(*model);

  const std::vector<Index> counts = windows.class_counts();
  const auto lacking = std::ranges::count(counts, 0);
  const auto added = std::span(info.classes).subspan(old.info.classes.size());
  Progress progress(options.log, 0);
  progress.say(text("fine-tuning ", model->network.name(), " on ", windows.size(), " windows",
                    added.empty() ? "" : ", with the new class(es) " + join(added)));
  if (lacking > 0)
    progress.say(text("the examples lack ", lacking,
                      " of the model's classes, so only its output layer is trained",
                      old.familiarity
                          ? ""
                          : "\nwarning: the model holds no description of its training data, so "
                            "those classes may suffer; check them with harnn evaluate"));
  History history;
  OutputLayer::of(old.model->network).widened(std::ssize(counts)).store_in(model->network);
  if (lacking > 0 || !added.empty()) {
    Trained bounded = old;
    bounded.info.scaling = info.scaling;
    OutputLayerTrainer trainer(bounded, windows, options);
    history = trainer.run();
    trainer.result().store_in(model->network);
  }
  if (const Windows none; lacking == 0)
    history = Trainer(*model, info.scaling, windows, none, options).run();

  Trained trained{.model = model,
                  .info = info,
                  .fingerprints = old.fingerprints,
                  .bouts = widened_bouts(old, windows)};
  add_fingerprints(trained.fingerprints, windows);
  // The layers before the last are as they were.
  if (lacking > 0) trained.int8_ranges = old.int8_ranges;
  if (old.familiarity)
    trained.familiarity = widened(*old.familiarity, *model, info.scaling, windows);
  if (trained.familiarity && !is_finite(*trained.familiarity)) trained.familiarity.reset();
  return {.classifier = Classifier(std::move(trained)), .history = std::move(history)};
}

}  // namespace harnn
