#pragma once

#include <harnn/infer/model_file.hpp>
#include <memory>

namespace harnn {

/// A trained network with everything needed to use it: channel names, rate, filters, window, scaling
/// and class names. It never changes, so copies are cheap and threads can share it.
/// To label windows, make a `Predictor` from it; to label a live signal, a `Stream`.
class Classifier {
 public:
  /// `fit` does this; call it yourself after a training loop of your own, or an import.
  Classifier(Model model, ClassifierInfo info)
      : Classifier(detail::Trained{.model = std::make_shared<const Model>(std::move(model)), .info = std::move(info)}) {}

  /// Not public API.
  explicit Classifier(detail::Trained trained) {
    Scaling& scaling = trained.info.scaling;
    if (scaling.scale.empty() && scaling.offset.empty()) {
      scaling.offset.resize(trained.info.format.width(), 0);
      scaling.scale.resize(trained.info.format.width(), 1);
    }
    check(trained);
    trained_ = std::make_shared<const detail::Trained>(std::move(trained));
  }

  /// The file does not depend on the device that trained it.
  template <class T = float>
  static Classifier load(const Path& path, const Device& device = cpu_device()) {
    return detail::read_archive(path, "model", [&](const detail::Json& json, const detail::Safetensors& tensors) {
      return Classifier(detail::read_trained<T>(json, tensors, device));
    });
  }

  /// One safetensors file. If this fails, an earlier file of that name is untouched.
  void save(const Path& path) const { detail::write_model_file(path, *trained_); }

  const Network<float>& network() const { return trained_->model->network; }
  const ClassifierInfo& info() const { return trained_->info; }
  const std::vector<std::string>& classes() const { return info().classes; }
  const std::vector<std::string>& channels() const { return info().format.channels; }
  /// In samples.
  Index window() const { return trained_->model->window_shape()[0]; }

  /// Not public API.
  const detail::Trained& contents() const { return *trained_; }

 private:
  static void check(const detail::Trained& trained) {
    using detail::require;
    const ClassifierInfo& info = trained.info;
    const Model& model = *trained.model;
    const Shape window = model.window_shape();
    const Index classes = std::ssize(info.classes);
    const Index width = info.format.width();
    require(window.rank() == 2 && window[1] == width, "classifier: the network takes windows of shape ", window,
            ", but there are ", width, " channels");
    require(model.network.output_shape() == Shape{classes}, "classifier: the network gives the shape ",
            model.network.output_shape(), ", but there are ", classes, " classes");
    require(std::ssize(info.scaling.offset) == width && std::ssize(info.scaling.scale) == width,
            "classifier: the scaling does not have ", width, " channels");
    require(!model.transform || model.transform->output_shape() == model.network.input_shape(),
            "classifier: the transform does not give the network's input ", model.network.input_shape());
    require(!trained.referee || (trained.referee->window_shape() == window && trained.referee->classes() == classes),
            "classifier: the second stage was made for other windows or classes");
    require(info.step > 0 && info.temperature > 0 && info.format.rate.value_or(1) > 0,
            "classifier: the step, the temperature and the rate must be above 0");
    require(!info.null_class || (*info.null_class >= 0 && *info.null_class < classes),
            "classifier: the Null class is not one of the ", classes, " classes");
    for (const Index channel : info.format.filters.separate_gravity) {
      require(channel >= 0 && channel < std::ssize(info.format.channels),
              "classifier: the gravity filter's channel ", channel, " does not exist");
    }
  }

  std::shared_ptr<const detail::Trained> trained_;
};

}  // namespace harnn
