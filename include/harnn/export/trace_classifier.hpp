#pragma once

#include <harnn/export/trace_stages.hpp>
#include <harnn/infer/classifier.hpp>
#include <harnn/nn/tracer.hpp>

namespace harnn::detail {

/// From filtered windows to probabilities: the alignment, the scaling, the transform, the network
/// and the softmax. If the classifier describes its training data, the unfamiliarity is a second
/// output.
inline Trace trace_classifier(const Classifier& classifier) {
  const Trained& trained = classifier.contents();
  require(!trained.tie_breaker,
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
        if (!model.alignment.empty())
          stage("alignment", [&] { return aligned(c, model.alignment, x); });
        const Activation<float> windows = x;
        stage("scaling", [&] {
          const Activation<float> centred =
              ops::subtract(c, x, ops::constant(c, channels, info.scaling.offset));
          Activation<float> scaled =
              ops::multiply(c, centred, ops::constant(c, channels, info.scaling.scale));
          if (!info.scaling.bounded()) return scaled;
          const Activation<float> above =
              ops::binary(c, Binary::maximum, scaled, ops::full(c, {1}, -info.scaling.bound));
          return ops::binary(c, Binary::minimum, above, ops::full(c, {1}, info.scaling.bound));
        });
        if (model.transform)
          stage(model.transform->record().type, [&] { return model.transform->forward(c, x); });
        const FeaturePass::Result result = FeaturePass(model.network).run(c, x);
        x = result.logits;
        stage("probabilities",
              [&] { return ops::softmax(c, ops::scale(c, x, 1 / info.temperature)); });
        std::vector outputs{x};
        if (const auto& known = trained.familiarity) {
          stage("unfamiliarity",
                [&] { return unfamiliarity(c, *known, windows, result.features); });
          outputs.push_back(x);
        }
        return outputs;
      });
}

}  // namespace harnn::detail
