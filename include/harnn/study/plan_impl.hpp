#pragma once

#include <harnn/activity_image_plus.hpp>
#include <harnn/compact.hpp>
#include <harnn/core/suggestion.hpp>
#include <harnn/data/mrmr.hpp>
#include <harnn/data/prepare.hpp>
#include <harnn/deepconvlstm.hpp>
#include <harnn/dense_convlstm.hpp>
#include <harnn/inception_time.hpp>
#include <harnn/nn/registry.hpp>
#include <harnn/res_bidir_lstm.hpp>
#include <harnn/single_accelerometer.hpp>
#include <harnn/study/paper_recipes.hpp>
#include <harnn/study/plan.hpp>
#include <harnn/tiny.hpp>
#include <harnn/tinyhar.hpp>
#include <harnn/train/fit_scaling.hpp>

namespace harnn {
namespace detail {

template <class Options>
Options options_for(const Plan& plan, const Task& task) {
  auto options = from_settings<Options>(known_to<Options>(plan.settings));
  options.window = task.window;
  options.channels = task.format.width();
  options.classes = task.classes;
  options.seed = plan.seed;
  if constexpr (requires { options.format; }) options.format = task.format;
  return options;
}

struct CatalogueEntry {
  const char* name;
  Settings (*defaults)();
  Model (*make)(const Plan&, const Task&);
  TrainOptions (*recipe)(Index windows);
  /// Null for harnn's own models.
  TrainOptions (*paper)();
  bool svms;
};

template <class Options, auto Make, auto OwnRecipe>
constexpr CatalogueEntry entry(const char* name, TrainOptions (*paper)() = nullptr,
                               bool svms = false) {
  return {.name = name,
          .defaults = [] { return to_settings(Options{}); },
          .make =
              [](const Plan& plan, const Task& task) {
                return Model(Make(options_for<Options>(plan, task), plan.device));
              },
          .recipe =
              []([[maybe_unused]] Index windows) {
                if constexpr (std::is_invocable_v<decltype(OwnRecipe), Index>) {
                  return OwnRecipe(windows);
                } else {
                  return OwnRecipe();
                }
              },
          .paper = paper,
          .svms = svms};
}

inline constexpr std::array catalogue{
    entry<CompactOptions, compact, compact_recipe>("compact"),
    entry<DeepConvLstmOptions, deepconvlstm<float>, deepconvlstm_recipe>("deepconvlstm",
                                                                         deepconvlstm_paper),
    entry<DeepConvLstmOptions, baseline_cnn<float>, deepconvlstm_recipe>("baseline-cnn",
                                                                         deepconvlstm_paper),
    entry<SingleAccelerometerOptions, single_accelerometer<float>, single_accelerometer_recipe>(
        "single-accelerometer", single_accelerometer_recipe),
    entry<ResBidirLstmOptions, res_bidir_lstm<float>, res_bidir_lstm_recipe>("res-bidir-lstm",
                                                                             res_bidir_lstm_paper),
    entry<DenseConvLstmOptions, dense_convlstm<float>, dense_convlstm_recipe>("dense-convlstm",
                                                                              dense_convlstm_paper),
    entry<ActivityImageOptions, activity_image, activity_image_recipe>("activity-image",
                                                                       activity_image_paper),
    entry<ActivityImageOptions, activity_image, activity_image_recipe>("activity-image-plus",
                                                                       activity_image_paper, true),
    entry<TinyHarOptions, tinyhar<float>, tinyhar_recipe>("tinyhar", tinyhar_paper),
    entry<InceptionTimeOptions, inception_time<float>, inception_time_recipe>("inception-time",
                                                                              inception_time_paper),
    entry<TinyOptions, tiny, tiny_recipe>("tiny"),
};

inline const CatalogueEntry& find_entry(std::string_view name) {
  const auto found = std::ranges::find(catalogue, name, &CatalogueEntry::name);
  if (found == catalogue.end())
    fail("there is no model '", name, "'", suggestion(name, model_names()),
         "; the models are: ", join(model_names()));
  return *found;
}

inline OptimiserOptions usual_settings(Method method) {
  const std::array usual{sgd(), rmsprop(), adam(), adamw(), adadelta()};
  return usual.at(static_cast<std::size_t>(method));
}

inline TrainOptions with_changes(TrainOptions options, const Plan& plan) {
  const Settings changes = known_to<TrainOptions>(plan.settings);
  // Another method starts from its own usual settings, since rates and decays do not carry over.
  if (const Method method = from_settings(changes, options).optimiser.method;
      method != options.optimiser.method) {
    const OptimiserOptions before = std::exchange(options.optimiser, usual_settings(method));
    options.optimiser.l2 = before.l2;
    options.optimiser.clip_norm = before.clip_norm;
  }
  options.seed = plan.seed;
  options.team = plan.team;
  options.on_batch = plan.on_batch;
  options.log = plan.log;
  return from_settings(changes, options);
}

HARNN_INLINE Training train_like(const Classifier& classifier, const Plan& plan,
                                 const Windows& windows) {
  const Model& old = *classifier.contents().model;
  Settings for_layers = plan.settings;
  for_layers.erase("recipe");
  if (old.window_shape() != Shape{windows.length(), windows.channels()} ||
      known_to<TrainOptions>(for_layers) != for_layers) {
    Split split{.train = windows};
    return train_plan(plan, split);
  }
  LayerSpec spec = old.network.root().spec();
  if (!layers_up_to_dense(old.network).empty())
    spec.layers.back().settings["units"] = text(windows.dataset().classes.size());
  Model model(Network<float>(old.network.input_shape(), make_layer<float>(spec),
                             {.name = old.network.name(), .seed = plan.seed}, plan.device),
              old.transform);
  model.alignment = old.alignment;
  const bool named = std::ranges::count(model_names(), plan.model) > 0;
  Training training =
      harnn::train(std::move(model), windows,
                   named ? make_recipe(plan, windows.size()) : with_changes({}, plan));
  if (classifier.contents().tie_breaker)
    training.classifier = add_svms(training.classifier, windows);
  return training;
}

inline Training fine_tune(const Classifier& classifier, const Plan& plan, const Windows& windows) {
  require(plan.mrmr == 0,
          "a model that is fine-tuned keeps its channels, so mRMR cannot choose them");
  const Settings training = to_settings(TrainOptions{});
  for (const auto& [name, value] : plan.settings)
    require(training.contains(name),
            "a model that is fine-tuned keeps its layers and has a recipe of its own, so '", name,
            "' cannot be set");
  return adapt(classifier, windows,
               [&](TrainOptions& options) { options = with_changes(options, plan); });
}

inline void keep_channels(Split& split, const std::vector<std::string>& channels) {
  const auto data =
      std::make_shared<const Dataset>(select_channels(split.train.dataset(), channels));
  for (Windows* windows : {&split.train, &split.validation, &split.test}) {
    if (!windows->empty()) *windows = windows->over(data);
  }
}

}  // namespace detail

HARNN_INLINE std::vector<std::string> model_names() {
  std::vector<std::string> names;
  for (const auto& entry : detail::catalogue) names.emplace_back(entry.name);
  return names;
}

HARNN_INLINE Settings model_options(std::string_view model) {
  const auto& entry = detail::find_entry(model);
  Settings options = entry.defaults();
  if (entry.svms) options.merge(to_settings(SvmOptions{}));
  return options;
}

HARNN_INLINE Model make_model(const Plan& plan, const Task& task) {
  const Settings own = model_options(plan.model);
  const Settings training = to_settings(TrainOptions{});
  std::vector<std::string> names;
  for (const auto& [name, value] : own) names.push_back(name);
  for (const auto& [name, value] : plan.settings) {
    if (own.contains(name) || training.contains(name) || name == "recipe") continue;
    std::vector<std::string> known = names;
    for (const auto& [other, its_value] : training) known.push_back(other);
    detail::fail(plan.model, " has no option '", name, "'", detail::suggestion(name, known),
                 "; its options are: ", detail::join(names));
  }
  return detail::find_entry(plan.model).make(plan, task);
}

HARNN_INLINE TrainOptions make_recipe(const Plan& plan, Index windows) {
  using namespace detail;

  const CatalogueEntry& entry = find_entry(plan.model);
  const std::string recipe =
      plan.settings.contains("recipe") ? plan.settings.at("recipe") : "harnn";
  require(is_one_of(recipe, {"harnn", "paper"}), "the recipe is harnn or paper, not '", recipe,
          "'");
  require(recipe == "harnn" || entry.paper != nullptr, plan.model,
          " is harnn's own model, so it has no paper's recipe");
  return with_changes(recipe == "paper" ? entry.paper() : entry.recipe(windows), plan);
}

HARNN_INLINE Training train_plan(const Plan& plan, Split& split, const Path& checkpoint,
                                 bool resume) {
  if (plan.from) return detail::fine_tune(*plan.from, plan, split.train);
  if (plan.mrmr > 0) {
    const Windows sound =
        detail::without_glitches(split.train, detail::sound_ranges(split.train.dataset()));
    detail::keep_channels(split, mrmr_channels(sound, plan.mrmr));
  }
  const Dataset& data = split.train.dataset();
  const Task task{
      .format = data.format, .window = split.train.length(), .classes = std::ssize(data.classes)};
  Model model = make_model(plan, task);
  const bool svms = detail::find_entry(plan.model).svms;
  const auto svm = from_settings<SvmOptions>(detail::known_to<SvmOptions>(plan.settings));
  // Refuses now what would otherwise fail after the network has been trained.
  if (svms) detail::tie_breaker_options(task.format, task.window, task.classes, svm);

  TrainOptions options = make_recipe(plan, split.train.size());
  options.checkpoint = checkpoint;
  detail::require(!svms || options.orientation == Orientation::fixed,
                  "the SVMs of activity-image-plus need --orientation fixed");
  Training training = resume
                          ? harnn::resume(std::move(model), split.train, options, split.validation)
                          : train(std::move(model), split.train, options, split.validation);
  if (svms && training.history.ending != Ending::stopped) {
    if (plan.log != nullptr && plan.team.leads()) *plan.log << "training the pairwise SVMs\n";
    training.classifier = add_svms(training.classifier, split.train, svm);
  }
  return training;
}

}  // namespace harnn
