#pragma once

#include <harnn/data/holdout.hpp>
#include <harnn/train/fit.hpp>
#include <harnn/train/trainer.hpp>

namespace harnn {
namespace detail {

inline void check_trainable(const Model& model, const Windows& windows) {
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

/// The temperature at which the validation labels are likeliest (Guo et al., 2017), by ternary
/// search. One imagined error keeps a small validation set without any from driving it to 0.
inline double fit_temperature(const Tensor<float>& logits, const Windows& windows) {
  const Index classes = logits.shape().back();
  const double doubt = 1 / static_cast<double>(windows.size() + 2);
  std::vector<float> row(classes);
  const auto loss = [&](double log_temperature) {
    double sum = 0;
    for (Index i = 0; i < windows.size(); ++i) {
      std::copy_n(logits.values().data() + (i * classes), classes, row.data());
      to_probabilities(row, std::exp(log_temperature));
      const int label = windows[i].label;
      for (Index k = 0; k < classes; ++k) {
        sum -= (k == label ? 1 - doubt : ratio(doubt, classes - 1)) *
               std::log(std::max<double>(row[k], 1e-30));
      }
    }
    return sum;
  };
  double low = -2.5;
  double high = 2.5;
  while (high - low > 1e-3) {
    const double third = (high - low) / 3;
    if (loss(low + third) < loss(high - third)) {
      high -= third;
    } else {
      low += third;
    }
  }
  return std::exp((low + high) / 2);
}

/// `prepare`, if given, sees the trainer before it runs.
inline Training train(Model model, const Windows& windows, const Windows& validation,
                      const TrainOptions& options, void (*prepare)(Trainer&)) {
  require_positive("epochs", options.epochs);
  require_positive("batch", options.batch);
  require(options.patience >= 0, "patience cannot be negative, got ", options.patience);
  require(!windows.empty(), "fit: there are no labelled windows to train on");
  check_trainable(model, windows);
  if (!validation.empty()) check_trainable(model, validation);
  const Dataset& data = windows.dataset();
  require(validation.empty() || validation.dataset().classes == data.classes,
          "fit: the validation windows have other classes than the training windows");
  require(classes_in(windows) > 1, "fit: every training window has the class '",
          data.classes[windows[0].label], "'; a classifier needs at least two");

  const Holdout parts = validation_for(windows, validation, options.validation);
  Progress(options.log, 0)
      .say(text("training ", model.network.name(), " (", grouped(model.network.parameter_count()),
                " parameters) on ", parts.kept.size(), " windows, device ",
                model.network.device().name(), '\n',
                parts.held.empty()
                    ? "no windows are held out to validate, so the last epoch is kept"
                    : text("validating on ", parts.held.size(), " windows: ", parts.description)));
  ClassifierInfo info{.format = data.format,
                      .step = windows.step(),
                      .classes = data.classes,
                      .null_class = data.null_class,
                      .scaling = fit_scaling(parts.kept, options.scaling)};
  History history;
  {
    Trainer trainer(model, info.scaling, parts.kept, parts.held, options);
    if (prepare != nullptr) prepare(trainer);
    history = trainer.run();
    if (options.calibrate && !parts.held.empty()) {
      info.temperature = fit_temperature(trainer.validation_logits(), parts.held);
    }
  }
  history.validation = parts.description;
  return {.classifier = Classifier(std::move(model), std::move(info)),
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
