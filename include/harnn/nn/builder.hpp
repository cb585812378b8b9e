#pragma once

#include <string>
#include <vector>

#include <harnn/core/settings.hpp>
#include <harnn/nn/initialisers.hpp>

namespace harnn {

/// A layer's handle to one of its parameters. A default handle stands for an absent one.
struct Parameter {
  int index = -1;
};

/// L2 and weight decay apply to matrices alone. Statistics are saved but not trained.
enum class Role : std::uint8_t { matrix, vector, statistic };

struct ParameterInfo {
  std::string name;  ///< as in the model file, such as "lstm_1.input_weight"
  Shape shape;
  Role role;
  Initialiser initialiser;
  Index offset = 0;  ///< in the network's flat buffer
};

/// One line of a network's summary.
struct LayerInfo {
  std::string name;
  Shape input;  ///< of one sample
  Shape output;
  Index parameters = 0;
};

/// A layer as a model file holds it. A container's children are in `layers`.
struct LayerSpec {
  std::string type;
  Settings settings{};
  std::vector<LayerSpec> layers{};
  /// For a node of a graph: the nodes that feed it. 0 is the graph's input.
  std::vector<int> inputs{};

  bool operator==(const LayerSpec&) const = default;
};

namespace detail {

/// The shapes that a layer was built for. Each pass is checked against them.
struct Built {
  std::string name;
  Shape input;
  Shape output;
  /// Whether it is a `Sequential` or a `Graph`, which only pass tensors on.
  bool plain_container = false;
};

}  // namespace detail

/// Collects what the layers of a network declare while it is built.
class Builder {
 public:
  /// Declares a parameter of the layer being built.
  [[gnu::cold]] Parameter declare(std::string_view name, const Shape& shape, Role role,
                                  Initialiser initialiser) {
    const auto blocks = std::ssize(initialiser.constants);
    detail::require(shape.elements() > 0 && blocks > 0 && shape.back() % blocks == 0, "parameter '",
                    name, "' cannot have the shape ", shape, " in ", blocks, " blocks");
    std::string full_name = detail::text(current_.name, '.', name);
    for (const auto& other : parameters_) {
      detail::require(other.name != full_name, "parameter '", name, "' is declared twice");
    }
    if (role != Role::statistic && !std::exchange(has_trained_, true))
      first_is_outermost_ = depth_ <= 1;
    if (role != Role::statistic) current_.parameters += shape.elements();
    parameters_.push_back({.name = std::move(full_name),
                           .shape = shape,
                           .role = role,
                           .initialiser = std::move(initialiser)});
    return {static_cast<int>(parameters_.size()) - 1};
  }

  /// A number that no other layer has, to key its random draws.
  std::uint32_t random_stream() { return streams_++; }

  /// Not public API. Notes a tensor that a pass writes for each sample, besides the layer's output.
  void count_activation(const Shape& shape) {
    // The count saturates, so that it cannot overflow.
    activations_ = std::min(activations_ + shape.elements(), Index{1} << (8 * sizeof(Index) - 3));
  }

  /// Builds a child layer, named by its type and a count, and returns its output shape.
  template <class Layer>
  [[gnu::cold]] Shape build(Layer& layer, const Shape& input) {
    const LayerSpec spec = layer.spec();
    const bool plain =
        !spec.layers.empty() && detail::is_one_of(spec.type, {"sequential", "graph"});
    if (plain) {
      layer.built_ = {.name = spec.type,
                      .input = input,
                      .output = layer.build(input, *this),
                      .plain_container = true};
      return layer.built_.output;
    }
    LayerInfo parent =
        std::exchange(current_, {.name = next_name(spec.type), .input = input, .output = {}});
    ++depth_;
    current_.output = detail::within(current_.name, [&] { return layer.build(input, *this); });
    --depth_;
    detail::require(current_.output.elements() > 0, current_.name,
                    ": the output cannot have the shape ", current_.output);
    count_activation(current_.output);
    layer.built_ = {.name = current_.name, .input = input, .output = current_.output};
    layers_.push_back(std::exchange(current_, std::move(parent)));
    return layers_.back().output;
  }

  const std::vector<LayerInfo>& layers() const { return layers_; }
  const std::vector<ParameterInfo>& parameters() const { return parameters_; }
  /// Not public API. The values that a pass writes for each sample.
  Index activations() const { return activations_; }
  /// Not public API. False if the first layer that learns is inside a layer of the user's, which
  /// may need its input gradient.
  bool first_is_outermost() const { return first_is_outermost_; }

 private:
  std::string next_name(const std::string& type) {
    types_.push_back(type);
    return detail::text(type, '_', std::ranges::count(types_, type));
  }

  LayerInfo current_;
  std::vector<LayerInfo> layers_;
  std::vector<ParameterInfo> parameters_;
  std::vector<std::string> types_;
  std::uint32_t streams_ = 0;
  Index activations_ = 0;
  int depth_ = 0;
  bool has_trained_ = false;
  bool first_is_outermost_ = true;
};

}  // namespace harnn
