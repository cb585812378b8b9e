#pragma once

// Trains a network's output layer alone, without forgetting the classes that the examples lack.

#include <harnn/nn/dense.hpp>
#include <harnn/train/fit_familiarity.hpp>
#include <harnn/train/trainer.hpp>

namespace harnn::detail {

/// A dense layer on the host: `weight` is [features, classes].
struct OutputLayer {
  std::vector<float> weight;
  std::vector<float> bias;

  static OutputLayer of(const Network<float>& network) {
    const std::string& name = network.layers().back().name;
    OutputLayer layer{to_vector(network.parameter(name + ".weight")),
                      std::vector<float>(network.output_shape()[0])};
    if (has_bias(network)) layer.bias = to_vector(network.parameter(name + ".bias"));
    return layer;
  }

  static bool has_bias(const Network<float>& network) {
    return std::ranges::count(network.parameters(), network.layers().back().name + ".bias",
                              &ParameterInfo::name) > 0;
  }

  void store_in(Network<float>& network) const {
    const std::string& name = network.layers().back().name;
    copy(ConstView<float>(weight.data(), {features(), classes()}),
         network.parameter(name + ".weight"));
    if (has_bias(network))
      copy(ConstView<float>(bias.data(), {classes()}), network.parameter(name + ".bias"));
  }

  Index classes() const { return std::ssize(bias); }
  Index features() const { return std::ssize(weight) / classes(); }

  std::vector<float> logits(std::span<const float> x) const {
    std::vector<float> y = bias;
    for (Index at = 0; at < std::ssize(weight); ++at)
      y[at % classes()] += x[at / classes()] * weight[at];
    return y;
  }

  /// With more classes, each of which starts as the mean of the old ones.
  OutputLayer widened(Index count) const {
    const auto widen = [&](const std::vector<float>& rows) {
      std::vector<float> wide;
      for (auto row = rows.begin(); row != rows.end(); row += classes()) {
        wide.insert(wide.end(), row, row + classes());
        wide.insert(wide.end(), count - classes(),
                    std::accumulate(row, row + classes(), 0.0F) / static_cast<float>(classes()));
      }
      return wide;
    };
    return {widen(weight), widen(bias)};
  }
};

/// Stands in for the description that older model files lack. A class's mean is the nearest point
/// to the mean of all examples at which the output layer is sure of that class.
inline Familiarity guess_features(const OutputLayer& layer, const Tensor<float>& examples) {
  const Index width = layer.features();
  const auto count = static_cast<float>(examples.shape()[0]);
  std::vector<float> mean(width);
  std::vector<float> variance(width, 1e-6F);
  for (Index at = 0; at < examples.size(); ++at) mean[at % width] += examples.values()[at] / count;
  for (Index at = 0; at < examples.size(); ++at)
    variance[at % width] += std::pow(examples.values()[at] - mean[at % width], 2.0F) / count;
  Familiarity guess;
  for (Index k = 0; k < layer.classes(); ++k) {
    std::vector<float> point = mean;
    float margin = 3;
    for (int round = 0; round < 50; ++round) {
      std::vector<float> logits = layer.logits(point);
      const float own = std::exchange(logits[k], -std::numeric_limits<float>::infinity());
      const int rival = most_likely(logits);
      // Even the class that the examples are taken for must lie apart from them.
      if (round == 0) margin += std::max(own - logits[rival], 0.0F);
      const auto towards = [&](Index j) {
        return layer.weight[(j * layer.classes()) + k] -
               layer.weight[(j * layer.classes()) + rival];
      };
      float length = 1e-12F;
      for (Index j = 0; j < width; ++j) length += towards(j) * towards(j);
      for (Index j = 0; j < width; ++j)
        point[j] += std::max(logits[rival] + margin - own, 0.0F) * towards(j) / length;
    }
    guess.mean.insert(guess.mean.end(), point.begin(), point.end());
    for (const float each : variance) guess.precision.push_back(1 / each);
  }
  return guess;
}

/// Half of each batch is examples. The other half is drawn from the old classes' distributions, and
/// must keep the probabilities that the old layer gives it.
class OutputLayerTrainer {
 public:
  OutputLayerTrainer(const Trained& old, const Windows& examples, const TrainOptions& options)
      : examples_(examples),
        options_(options),
        counts_(examples.class_counts()),
        old_(OutputLayer::of(old.model->network)),
        features_(augmented_features(old)),
        known_(old.familiarity ? *old.familiarity : guess_features(old_, features_)),
        layer_({old_.features()},
               Dense<float>({.units = std::ssize(examples.dataset().classes),
                             .bias = OutputLayer::has_bias(old.model->network)})),
        random_(options.seed, 0, Purpose::replay) {
    old_.widened(layer_.output_shape()[0]).store_in(layer_);
  }

  OutputLayer result() const { return OutputLayer::of(layer_); }

  History run() {
    OptimiserOptions settings = options_.optimiser;
    // One layer can take a far higher learning rate, and more steps, than a whole network.
    settings.rate *= 10;
    Optimiser<float> optimiser(settings);
    Workspace<float> workspace(layer_.device());
    const Index steps = 3 * divide_up(examples_.size(), options_.batch);
    History history;
    for (Index epoch = 1; epoch <= options_.epochs; ++epoch) {
      double loss = 0;
      for (Index step = 0; step < steps; ++step) {
        loss += compute_gradients(workspace) / static_cast<double>(steps);
        optimiser.step(layer_, workspace,
                       options_.schedule.factor(optimiser.steps(), steps, options_.epochs));
      }
      history.epochs.push_back({.number = epoch, .loss = loss});
    }
    history.best_epoch = options_.epochs;
    return history;
  }

 private:
  /// What an old class weighs in the loss, against the examples of one class: if it has no
  /// examples, and if it has.
  static constexpr float lacking_weight = 2;
  static constexpr float present_weight = 0.3F;

  /// Row i is of example i % the number of examples.
  Tensor<float> augmented_features(const Trained& old) const {
    Augmenter augment(options_.augmentation, examples_.dataset().format, old.info.scaling,
                      examples_.length());
    const Index copies = std::clamp<Index>(2000 / examples_.size(), 1, 20);
    return features_of(*old.model, old.info.scaling, copies * examples_.size(), [&](Index i) {
      Random random(options_.seed, i, Purpose::augmentation);
      return augment(examples_[i % examples_.size()].samples.data(), random);
    });
  }

  /// Returns the loss of the examples.
  double compute_gradients(Workspace<float>& workspace) {
    const Index half = std::min<Index>(options_.batch, 4096);
    const Index classes = layer_.output_shape()[0];
    Tensor<float> inputs({2 * half, old_.features()});
    Tensor<float> targets({2 * half, classes});
    std::vector<float> weights;
    for (Index i = 0; i < 2 * half; ++i) {
      const std::span<float> input = inputs.view().slice(i, 1).values();
      const std::span<float> target = targets.view().slice(i, 1).values();
      if (i < half) draw_example(input, target);
      weights.push_back(i < half ? 1 : draw_old_class(input, target));
    }
    Tensor<float> gradient(layer_.forward(inputs, workspace));
    double loss = 0;
    for (Index i = 0; i < 2 * half; ++i) {
      const std::span<float> row = gradient.view().slice(i, 1).values();
      require(to_probabilities(row, 1),
              "the loss turned NaN or infinite; try a lower learning rate");
      for (Index k = 0; k < classes; ++k) {
        const float target = targets.values()[(i * classes) + k];
        if (i < half)
          loss -= target * std::log(std::max(row[k], 1e-30F)) / static_cast<double>(half);
        row[k] = (row[k] - target) * weights[i] / static_cast<float>(half);
      }
    }
    layer_.backward(gradient, workspace);
    return loss;
  }

  void draw_example(std::span<float> input, std::span<float> target) {
    const Index row = random_.below(features_.shape()[0]);
    std::ranges::copy(features_.view().slice(row, 1).values(), input.begin());
    const auto smoothing = static_cast<float>(options_.loss.label_smoothing);
    std::ranges::fill(target, smoothing / static_cast<float>(target.size()));
    target[examples_[row % examples_.size()].label] += 1 - smoothing;
  }

  /// Returns its weight.
  float draw_old_class(std::span<float> input, std::span<float> target) {
    Index first = 0;
    for (int tries = 0; tries == 0 || (tries < 1000 && known_.mean[first] == Familiarity::unseen);
         ++tries)
      first = random_.below(old_.classes()) * old_.features();
    for (Index j = 0; j < old_.features(); ++j)
      input[j] = known_.mean[first + j] +
                 (static_cast<float>(random_.normal()) / std::sqrt(known_.precision[first + j]));
    std::ranges::copy(old_.logits(input), target.begin());
    to_probabilities(target.first(old_.classes()), 1);
    const Index present = std::ssize(counts_) - std::ranges::count(counts_, 0);
    return (counts_[first / old_.features()] > 0 ? present_weight : lacking_weight) *
           static_cast<float>(old_.classes()) / static_cast<float>(present);
  }

  const Windows& examples_;
  const TrainOptions& options_;
  std::vector<Index> counts_;
  OutputLayer old_;
  Tensor<float> features_;
  Familiarity known_;
  Network<float> layer_;
  Random random_;
};

}  // namespace harnn::detail
