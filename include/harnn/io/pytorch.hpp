#pragma once

// Import of a PyTorch state_dict that `safetensors.torch.save_file` wrote.

#include <harnn/io/layout.hpp>
#include <harnn/io/safetensors.hpp>
#include <harnn/nn/layers.hpp>

namespace harnn {

struct PyTorchOptions {
  /// Which module is which layer, as in {"conv2d_1", "features.0"}. For one layer or direction of
  /// an nn.LSTM, add its suffix: "rnn:l1_reverse". A layer not named here takes the first unused
  /// module, in the natural order of their names, whose weight has its shape.
  std::map<std::string, std::string> modules{};
  /// Whether the PyTorch model flattens its maps as they lie, with the filter as the slower index.
  /// Set it to false if it permutes them to channels-last first.
  bool filters_first = true;
};

namespace detail {

class PyTorchImport {
 public:
  PyTorchImport(Network<float>& network, const Safetensors& file, const PyTorchOptions& options)
      : network_(network), file_(file), options_(options), state_(network.state()) {
    for (const auto& entry : file.entries()) {
      if (!entry.name.ends_with("num_batches_tracked")) unused_.push_back(entry.name);
    }
    std::ranges::sort(unused_, natural_less);
    for (const auto& [layer, module] : options.modules) {
      require(std::ranges::count(network.layers(), layer, &LayerInfo::name) > 0,
              "the network has no layer '", layer, "'");
    }
  }

  /// The network changes only if all is well.
  void run() {
    for (const LayerInfo& layer : network_.layers()) {
      layer_ = layer.name;
      const std::string type = layer.name.substr(0, layer.name.rfind('_'));
      if (type == Flatten<>::type || type == Reshape<>::type) {
        flattened_filters_ = options_.filters_first && layer.output.rank() < layer.input.rank()
                                 ? layer.input.back()
                                 : 1;
      }
      if (layer.parameters > 0) {
        import_layer(type);
        flattened_filters_ = type == LSTM<>::type && last_was_onward_ ? flattened_filters_ : 1;
      }
    }
    require(unused_.empty(), "the network has no place for the tensor(s) ", join(unused_));
    copy(state_.view(), network_.state());
  }

 private:
  /// A module's tensors are named prefix + role + suffix.
  struct Module {
    std::string prefix;
    std::string suffix;

    std::string operator[](const char* role) const { return prefix + role + suffix; }
  };

  void import_layer(const std::string& type) {
    if (type == LSTM<>::type) {
      import_lstm();
      return;
    }
    require(is_one_of(type, {Dense<>::type, Conv1D<>::type, Conv2D<>::type, BatchNorm<>::type}),
            "the layer ", layer_, " has no PyTorch counterpart");
    const Shape own = shape("weight");
    Shape theirs = own;
    if (type == Dense<>::type) theirs = {own[1], own[0]};
    if (type == Conv1D<>::type) theirs = {own[3], own[2], own[0]};
    if (type == Conv2D<>::type) theirs = {own[3], own[2], own[0], own[1]};
    const Module module = find_module("weight", theirs);
    std::vector<float> weight = take(module["weight"], theirs);
    if (own.rank() == 2) weight = as_input_matrix(weight, theirs);
    if (own.rank() == 4) weight = permuted(weight, {own[3], own[2], own[0], own[1]}, {2, 3, 1, 0});
    put("weight", weight);
    put("bias", take(module["bias"], shape("bias")));
    if (type != BatchNorm<>::type) return;
    put("running_mean", take(module["running_mean"], own));
    put("running_variance", take(module["running_var"], own));
  }

  /// PyTorch's gates are in our order, i, f, g, o. Its two biases add up, and it has no peepholes.
  void import_lstm() {
    const Shape input{shape("input_weight")[1], shape("input_weight")[0]};
    const Shape recurrent{input[0], input[0] / 4};
    const Module module = find_module("weight_ih", input);
    put("input_weight", as_input_matrix(take(module["weight_ih"], input), input));
    put("recurrent_weight", permuted(take(module["weight_hh"], recurrent), recurrent, {1, 0}));
    std::vector<float> bias = take(module["bias_ih"], {input[0]});
    std::ranges::transform(bias, take(module["bias_hh"], {input[0]}), bias.begin(), std::plus{});
    put("bias", bias);
    if (std::ranges::count(network_.parameters(), layer_ + ".peephole", &ParameterInfo::name) > 0) {
      put("peephole", std::vector<float>(3 * recurrent[1]));
    }
    // The other direction reads the same flattened maps.
    last_was_onward_ = std::ranges::count(unused_, module["weight_ih"] + "_reverse") > 0;
  }

  /// From [units, features] to [features, units], with the features in our order.
  std::vector<float> as_input_matrix(const std::vector<float>& weight, const Shape& theirs) const {
    return permuted(weight, {theirs[0], flattened_filters_, theirs[1] / flattened_filters_},
                    {2, 1, 0});
  }

  Module find_module(const std::string& role, const Shape& wanted) const {
    if (const auto named = options_.modules.find(layer_); named != options_.modules.end()) {
      const auto parts = split(named->second, ':');
      return {.prefix = text(parts[0], parts[0].empty() ? "" : "."),
              .suffix = role == "weight" ? "" : text('_', parts.size() > 1 ? parts[1] : "l0")};
    }
    std::vector<std::string> near;
    for (const std::string& name : unused_) {
      const std::size_t start = name.rfind('.') + 1;
      const std::string_view own = std::string_view(name).substr(start);
      if (role == "weight" ? own != role : !own.starts_with(role)) continue;
      const Shape& found = file_.entry(name).shape;
      if (found == wanted)
        return {.prefix = name.substr(0, start), .suffix = name.substr(start + role.size())};
      if (found.rank() == wanted.rank()) near.push_back(text('\'', name, "' ", found));
    }
    fail("the layer ", layer_, " needs a tensor '", role, "' of shape ", wanted,
         near.empty() ? ", which is missing" : "; left are " + join(near));
  }

  std::vector<float> take(const std::string& name, const Shape& wanted) {
    file_.require_shape(name, wanted);
    std::erase(unused_, name);
    return to_vector(file_.read(name).view());
  }

  const ParameterInfo& info(const char* name) const {
    return *std::ranges::find(network_.parameters(), text(layer_, '.', name), &ParameterInfo::name);
  }
  Shape shape(const char* name) const { return info(name).shape; }
  void put(const char* name, const std::vector<float>& values) {
    std::ranges::copy(values, state_.values().begin() + info(name).offset);
  }

  Network<float>& network_;
  const Safetensors& file_;
  const PyTorchOptions& options_;
  Tensor<float> state_;
  std::vector<std::string> unused_;
  std::string layer_;
  /// The filters of the maps that were just flattened; 1 if none were.
  Index flattened_filters_ = 1;
  bool last_was_onward_ = false;
};

}  // namespace detail

/// Fills a network with the weights of its PyTorch twin, made of nn.Linear, nn.Conv1d, nn.Conv2d,
/// nn.LSTM and nn.BatchNorm. A missing, extra or misshapen tensor is an error that names it.
inline void import_pytorch(Network<float>& network, const Path& path,
                           const PyTorchOptions& options = {}) {
  const detail::File file = detail::File::for_reading(path);
  detail::within(path.native(), [&] {
    detail::PyTorchImport(network, detail::Safetensors::read_from(file), options).run();
  });
}

}  // namespace harnn
