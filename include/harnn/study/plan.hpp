#pragma once

// Training any of the models by name, as the tool does. Link harnn::svm.

#include <harnn/data/split.hpp>
#include <harnn/train/adapt.hpp>

namespace harnn {

/// What to train, and how.
struct Plan {
  std::string model = "compact";
  /// Changes to the model's options and to its recipe, by their names. With `{"recipe", "paper"}`,
  /// they start from the paper's settings.
  Settings settings{};
  std::uint64_t seed = 0;
  /// If above 0, only so many channels are used, chosen by mRMR on the training windows.
  Index mrmr = 0;
  Device device = cpu_device();
  /// The MPI processes that split each batch of a training run, or a cross-validation's runs.
  ProcessGroup team{};
  /// Returning false stops training.
  std::function<bool(const BatchReport&)> on_batch{};
  std::ostream* log = &std::cerr;
  /// If given, this classifier is fine-tuned by `adapt`, and `model` is not used.
  std::optional<Classifier> from{};
};

/// What a model must fit.
struct Task {
  SignalFormat format{};
  Index window = 0;
  Index classes = 0;
};

HARNN_INLINE std::vector<std::string> model_names();

/// The options of a model itself, with their defaults.
HARNN_INLINE Settings model_options(std::string_view model);

/// The plan's model, untrained. An option that it does not have, or that cannot work, is an error.
HARNN_INLINE Model make_model(const Plan& plan, const Task& task);

/// The model's recipe for that many training windows, with the plan's changes.
HARNN_INLINE TrainOptions make_recipe(const Plan& plan, Index windows);

/// Trains on `split.train`, and never looks at `split.test` but to give it the channels that mRMR
/// chose. With `resume`, continues from `checkpoint`.
HARNN_INLINE Training train_plan(const Plan& plan, Split& split, const Path& checkpoint = {},
                                 bool resume = false);

/// The earlier name.
inline Training carry_out(const Plan& plan, Split& split, const Path& checkpoint = {},
                          bool resume = false) {
  return train_plan(plan, split, checkpoint, resume);
}

namespace detail {

/// As `train_plan`, but with this classifier's layers and transform, from new weights. If the
/// windows or the plan's options ask for other layers, the model is built by its name after all.
HARNN_INLINE Training train_like(const Classifier& classifier, const Plan& plan,
                                 const Windows& windows);

/// Those of `settings` that `Options` has.
template <class Options>
Settings known_to(Settings settings) {
  const Settings known = to_settings(Options{});
  std::erase_if(settings, [&](const auto& setting) { return !known.contains(setting.first); });
  return settings;
}

}  // namespace detail
}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/study/plan_impl.hpp>
#endif
