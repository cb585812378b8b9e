#pragma once

// What `harnn bench` and the benchmarks time, defined once.

#include <harnn/core/stopwatch.hpp>
#include <harnn/train/batch_gradient.hpp>
#include <harnn/train/options.hpp>

namespace harnn::detail {

/// The median time of a call, over at least five calls and `seconds`, after two that warm up.
template <class Work>
double median_ms(double seconds, Work&& work) {
  work();
  work();
  std::vector<double> times;
  for (const Stopwatch total; times.size() < 5 || total.seconds() < seconds;) {
    const Stopwatch clock;
    work();
    times.push_back(1000 * clock.seconds());
  }
  std::ranges::sort(times);
  return times[times.size() / 2];
}

inline Tensor<float> normal_noise(const Shape& shape, std::uint64_t seed = 0) {
  Tensor<float> values(shape);
  Random random(seed);
  for (float& value : values.values()) value = static_cast<float>(random.normal());
  return values;
}

/// Forward, loss, backward and the recipe's optimiser on a random batch, with dropout on.
class TrainingStep {
 public:
  TrainingStep(Network<float>& network, const TrainOptions& recipe, Index batch)
      : network_(network),
        inputs_(normal_noise(network.input_shape().prepend(batch))),
        workspace_(network.device()),
        gradient_(network, workspace_, recipe.loss),
        optimiser_(recipe.optimiser) {
    for (Index i = 0; i < batch; ++i)
      labels_.push_back(static_cast<int>(i % network.output_shape()[0]));
  }

  void operator()() {
    workspace_.backend().as_one_graph([&] {
      gradient_(inputs_, {labels_}, 0, optimiser_.steps());
      optimiser_.step(network_, workspace_);
    });
    gradient_.loss();
  }

 private:
  Network<float>& network_;
  Tensor<float> inputs_;
  std::vector<int> labels_;
  Workspace<float> workspace_;
  BatchGradient gradient_;
  Optimiser<float> optimiser_;
};

/// From inputs on the host to logits on the host, with the weights fixed as in a Predictor.
class InferenceStep {
 public:
  InferenceStep(const Network<float>& network, Tensor<float> inputs)
      : network_(network),
        inputs_(std::move(inputs)),
        logits_(network.output_shape().prepend(inputs_.shape()[0])),
        workspace_(network.device()) {
    workspace_.backend().freeze_weights();
  }
  InferenceStep(const Network<float>& network, Index batch)
      : InferenceStep(network, normal_noise(network.input_shape().prepend(batch))) {}

  const Tensor<float>& operator()() {
    copy(network_.infer(inputs_, workspace_), logits_.view());
    return logits_;
  }

 private:
  const Network<float>& network_;
  Tensor<float> inputs_;
  Tensor<float> logits_;
  Workspace<float> workspace_;
};

}  // namespace harnn::detail
