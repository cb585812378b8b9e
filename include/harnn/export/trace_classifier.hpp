#pragma once

#include <harnn/infer/classifier.hpp>
#include <harnn/nn/ops.hpp>
#include <harnn/nn/tracer.hpp>

namespace harnn::detail {

/// From filtered windows to probabilities: the scaling, the transform, the network and the softmax.
inline Trace trace_classifier(const Classifier& classifier) {
  const Trained& trained = classifier.contents();
  require(!trained.referee,
          "cannot export activity-image-plus: its SVM stage sorts signals and walks the classes, "
          "which no exported graph can; export a model trained as activity-image");
  const Model& model = *trained.model;
  const ClassifierInfo& info = trained.info;
  return trace_pass(
      model.network, model.window_shape(), [&](Context<float>& c, Activation<float> x) {
        const auto stage = [&](const std::string& name, const auto& compute) {
          c.recorder()->enter(name, x);
          x = compute();
          c.recorder()->leave(x);
        };
        const Shape channels{x.columns()};
        stage("scaling", [&] {
          const Activation<float> centred =
              ops::subtract(c, x, ops::constant(c, channels, info.scaling.offset));
          return ops::multiply(c, centred, ops::constant(c, channels, info.scaling.scale));
        });
        if (model.transform)
          stage(model.transform->record().type, [&] { return model.transform->forward(c, x); });
        x = c.forward(model.network.root(), x);
        stage("probabilities",
              [&] { return ops::softmax(c, ops::scale(c, x, 1 / info.temperature)); });
        return std::vector{x};
      });
}

}  // namespace harnn::detail
