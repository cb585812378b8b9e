#pragma once

#include <functional>

#include <harnn/core/checksum.hpp>
#include <harnn/core/limits.hpp>
#include <harnn/infer/familiarity.hpp>
#include <harnn/infer/features.hpp>
#include <harnn/infer/stages.hpp>
#include <harnn/signal/alignment.hpp>
#include <harnn/signal/format.hpp>
#include <harnn/signal/scaling.hpp>
#include <harnn/signal/trial.hpp>

namespace harnn {

/// What is trained: a network, after the fixed transform that its input needs, if any.
struct Model {
  Model(Network<float> trainable, std::shared_ptr<const detail::Transform> fixed = {})
      : network(std::move(trainable)), transform(std::move(fixed)) {}

  /// [time, channels].
  Shape window_shape() const {
    return transform ? transform->window_shape() : network.input_shape();
  }

  Network<float> network;
  std::shared_ptr<const detail::Transform> transform;
  /// Not public API: the rotation that comes before the scaling, with `Orientation::any`.
  detail::Alignment alignment{};
  /// Not public API: what the first release may have built from the same options, if that differs.
  std::function<std::vector<Model>()> earlier_designs{};
};

/// All that a classifier knows besides its weights.
struct ClassifierInfo {
  SignalFormat format{};
  /// The usual distance between windows, in samples.
  Index step = 1;
  std::vector<std::string> classes{};
  std::optional<int> null_class{};
  Scaling scaling{};
  /// Logits are divided by this before the softmax.
  double temperature = 1;
  /// Free text on where the classifier came from.
  Settings provenance{};
  /// Set if it was trained on whole trials, and not on sliding windows.
  std::optional<TrialFit> trials{};
};

namespace detail {

/// What the training labels showed of the bouts.
struct BoutFacts {
  /// Of each class, in samples. It is 0 for Null, and where it is not known.
  std::vector<Index> shortest{};
  /// Whether the network learnt to change its answer as soon as a window's last sample does. If
  /// not, it changes at about the middle.
  bool by_last_sample = false;
};

/// A classifier's contents.
struct Trained {
  std::shared_ptr<const Model> model;
  ClassifierInfo info;
  std::shared_ptr<const TieBreaker> tie_breaker{};
  std::optional<Familiarity> familiarity{};
  /// Of each recording that it, or a model that it was fine-tuned from, was trained or validated
  /// on.
  std::vector<Fingerprint> fingerprints{};
  std::optional<BoutFacts> bouts{};
  /// For each channel of each tensor that an int8 export quantises, its range on the training data.
  std::vector<float> int8_ranges{};
};

inline Index count_layers(const LayerSpec& spec) {
  Index count = 1;
  for (const LayerSpec& child : spec.layers) count += count_layers(child);
  return count;
}

inline Index count_levels(const LayerSpec& spec) {
  Index deepest = 0;
  for (const LayerSpec& child : spec.layers) deepest = std::max(deepest, count_levels(child));
  return deepest + 1;
}

/// Throws if a file of this model would be past a limit, and so could not be loaded.
[[gnu::cold]] inline void check_storable(const Model& model) {
  const Network<float>& network = model.network;
  within("the model could not be loaded from a file", [&] {
    const LayerSpec spec = network.root().spec();
    limits::classes.check(network.output_shape().elements());
    limits::columns.check(model.window_shape().back());
    limits::layers.check(count_layers(spec));
    // Each container is an object and a list, inside the description's own two levels.
    limits::json_depth.check((2 * count_levels(spec)) + 2);
    limits::activations.check(network.activations());
    limits::tensors.check(std::ssize(network.parameters()) + 16);
    for (const ParameterInfo& info : network.parameters())
      limits::tensor.check(info.shape.elements());
  });
}

inline void check_transform(const Model& model) {
  if (model.transform && model.transform->output_shape() != model.network.input_shape())
    fail("the transform gives the shape ", model.transform->output_shape(),
         ", but the network takes ", model.network.input_shape());
}

inline bool ends_in_softmax(const LayerSpec& spec) {
  for (auto last = spec.layers.rbegin(); last != spec.layers.rend(); ++last) {
    if (spec.type != "sequential" ||
        !is_one_of(last->type, {"dropout", "flatten", "reshape", "last_step"}))
      return ends_in_softmax(*last);
  }
  return spec.type == "softmax";
}

/// Throws unless a softmax of the network's outputs means something.
inline void require_logits(const Network<float>& network) {
  require(network.output_shape().elements() > 1,
          "the network has one output, whose softmax is always 1; give it one for each class, and "
          "two for yes and no");
  require(!ends_in_softmax(network.root().spec()),
          "the network ends in Softmax, but must give logits: the loss and the classifier take the "
          "softmax themselves. Leave that layer out");
}

/// Throws unless the parts fit one another.
[[gnu::cold]] inline void check_trained(const Trained& trained) {
  const ClassifierInfo& info = trained.info;
  const Model& model = *trained.model;
  const Shape window = model.window_shape();
  const Index classes = std::ssize(info.classes);
  const Index width = info.format.width();
  require(window.rank() == 2 && window[1] == width,
          "classifier: the network takes windows of shape ", window, ", but there are ", width,
          " channels");
  require(model.network.output_shape() == Shape{classes},
          "classifier: the network gives the shape ", model.network.output_shape(),
          ", but there are ", classes, " classes");
  require(std::ssize(info.scaling.offset) == width && std::ssize(info.scaling.scale) == width,
          "classifier: the scaling does not have ", width, " channels");
  require(info.scaling.bound > 0, "classifier: the scaling's bound must be above 0");
  require(!trained.bouts || std::ssize(trained.bouts->shortest) == classes,
          "classifier: the shortest bouts are not those of ", classes, " classes");
  within("classifier", [&] { check_transform(model); });
  require(!trained.tie_breaker || (trained.tie_breaker->window_shape() == window &&
                                   trained.tie_breaker->classes() == classes),
          "classifier: the second stage was made for other windows or classes");
  require(info.step > 0 && info.temperature > 0 && info.format.rate.value_or(1) > 0,
          "classifier: the step, the temperature and the rate must be above 0");
  require(!info.trials || info.trials->longest > 0,
          "classifier: the longest trial must have at least one sample");
  require(!info.null_class || (*info.null_class >= 0 && *info.null_class < classes),
          "classifier: the Null class is not one of the ", classes, " classes");
  if (trained.familiarity) trained.familiarity->check(width, classes, feature_count(model.network));
  require(model.alignment.channels.size() % 6 == 0 &&
              std::ranges::all_of(model.alignment.channels,
                                  [&](Index c) { return c >= 0 && c < width; }),
          "classifier: the orientation's sensors are not among the ", width, " channels");
  for (const Index channel : info.format.filters.separate_gravity) {
    require(channel >= 0 && channel < std::ssize(info.format.channels),
            "classifier: the gravity filter's channel ", channel, " does not exist");
  }
}

/// Takes windows to a batch of network inputs, on the host: alignment, scaling, then the transform.
class InputBatch {
 public:
  InputBatch(const Model& model, const Scaling& scaling, Index capacity, int threads = 1)
      : transform_(model.transform.get()),
        alignment_(model.alignment),
        aligned_(alignment_.empty() ? Shape{} : model.window_shape().prepend(threads)),
        scaling_(scaling),
        length_(model.window_shape()[0]),
        inputs_(model.network.input_shape().prepend(capacity)),
        scaled_(transform_ != nullptr ? model.window_shape().prepend(threads) : Shape{}),
        scratch_({threads, transform_ != nullptr ? transform_->scratch_size() : 0}) {}

  Index capacity() const { return inputs_.shape()[0]; }

  /// Returns the window after its alignment, which lasts until the thread's next call.
  const float* set(Index slot, const float* window, int thread = 0) {
    if (!alignment_.empty()) {
      float* const aligned = aligned_.view().slice(thread, 1).data();
      alignment_.apply(window, aligned, length_, aligned_.shape().back());
      window = aligned;
    }
    float* const input = inputs_.view().slice(slot, 1).data();
    float* const scaled = transform_ != nullptr ? scaled_.view().slice(thread, 1).data() : input;
    scaling_.apply(window, scaled, length_);
    if (transform_ != nullptr)
      transform_->apply(scaled, input, scratch_.view().data() + (thread * scratch_.shape()[1]));
    return window;
  }

  View<float> first(Index count) { return inputs_.view().slice(0, count); }

 private:
  const Transform* transform_;
  const Alignment& alignment_;
  Tensor<float> aligned_;
  const Scaling& scaling_;
  Index length_;
  Tensor<float> inputs_;
  Tensor<float> scaled_;
  Tensor<double> scratch_;
};

}  // namespace detail
}  // namespace harnn
