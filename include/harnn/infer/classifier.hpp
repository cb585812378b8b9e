#pragma once

#include <memory>

#include <harnn/infer/model_file.hpp>

namespace harnn {

/// A trained network with everything needed to use it: channel names, rate, filters, window,
/// scaling and class names. It never changes, so copies are cheap and threads can share it. To
/// label windows, make a `Predictor` from it; to label a live signal, a `Stream`.
class Classifier {
 public:
  /// `fit` does this; call it yourself after a training loop of your own, or an import. The network
  /// must give a logit for each of two or more classes.
  Classifier(Model model, ClassifierInfo info)
      : Classifier(detail::Trained{.model = std::make_shared<const Model>(std::move(model)),
                                   .info = std::move(info)}) {
    detail::within("classifier", [&] { detail::require_logits(network()); });
  }

  /// Not public API.
  explicit Classifier(detail::Trained trained) {
    Scaling& scaling = trained.info.scaling;
    if (scaling.scale.empty() && scaling.offset.empty()) {
      scaling.offset.resize(trained.info.format.width(), 0);
      scaling.scale.resize(trained.info.format.width(), 1);
    }
    detail::check_trained(trained);
    trained_ = std::make_shared<const detail::Trained>(std::move(trained));
  }

  /// The file does not depend on the device that trained it.
  template <class T = float>
  static Classifier load(const Path& path, const Device& device = cpu_device()) {
    return Classifier(detail::read_model_file<T>(path, device));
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
  std::shared_ptr<const detail::Trained> trained_;
};

}  // namespace harnn
