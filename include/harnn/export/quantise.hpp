#pragma once

// Post-training quantisation of a simplified trace. Convolutions and dense layers compute in
// integers, from int8 tensors to int8 tensors:
//
//     y = saturate(((bias + sum of x * w) * multiplier) >> 32)
//
// Activations have a scale for each channel, which is folded into the weights that read them, and
// weights have one for each output channel. Zero points and rounding are folded into the bias.
// Everything else computes in float.

#include <map>
#include <numeric>

#include <harnn/data/windows.hpp>
#include <harnn/export/replay.hpp>

namespace harnn::detail {

/// An element q of an int8 tensor stands for (q - zero) * scale[channel].
struct Int8Tensor {
  std::vector<float> scale{};
  /// -128 for a tensor that cannot be negative, and otherwise 0.
  int zero = 0;
  /// Of each channel, on the calibration windows.
  std::vector<double> mean{};
};

struct Int8Layer {
  /// The number of the int8 tensor that it reads.
  int input = -1;
  /// [filters, taps].
  std::vector<std::int8_t> weights{};
  std::vector<std::int32_t> biases{};
  std::vector<std::int32_t> multipliers{};
};

/// Both are keyed by the number of a value; for a layer, its output. Both are empty in float.
struct Quantisation {
  std::map<int, Int8Tensor> tensors{};
  std::map<int, Int8Layer> layers{};
  /// Of each channel of each tensor in turn.
  std::vector<float> ranges{};
};

/// Passes windows through a trace in batches, and calls `use` with the outputs of each batch.
inline void replay_windows(const Trace& trace, const Windows& windows,
                           const Replay::Observer& observe,
                           const std::function<void(const std::vector<Tensor<float>>&)>& use) {
  constexpr Index batch = 16;
  Replay replay(trace);
  Tensor<float> inputs({batch, windows.length(), windows.channels()});
  for (Index first = 0; first < windows.size(); first += batch) {
    const Index count = std::min(batch, windows.size() - first);
    for (Index i = 0; i < count; ++i)
      std::ranges::copy(windows[first + i].samples.values(), inputs.view().slice(i, 1).data());
    use(replay.run(inputs.view().slice(0, count), observe));
  }
}

class Quantiser {
 public:
  /// Changes the trace's weights to what the integers stand for. No range is less than that in
  /// `least_ranges`, if those are of the same tensors.
  Quantiser(Trace& trace, const Windows& calibration, std::span<const float> least_ranges)
      : trace_(trace) {
    choose_layers();
    calibrate(calibration, least_ranges);
    for (TraceNode& node : trace_.nodes) {
      if (result_.layers.contains(node.output)) quantise_layer(node);
    }
  }

  Quantisation take() { return std::move(result_); }

 private:
  /// These stay in float: the projection into a recurrent layer, a convolution in groups, and the
  /// output layer, whose logits would otherwise be coarse enough to tie.
  void choose_layers() {
    std::vector<char> feeds_layer(trace_.values.size());
    std::vector<char> feeds_recurrence(trace_.values.size());
    for (Index i = std::ssize(trace_.nodes) - 1; i >= 0; --i) {
      const TraceNode& node = trace_.nodes[i];
      const Op op = node.operation.op;
      for (const int input : node.inputs) {
        if (input >= 0 && (has_weights(op) || is_recurrent(op) || feeds_layer[node.output] != 0))
          feeds_layer[input] = 1;
      }
      if (is_recurrent(op)) feeds_recurrence[node.inputs[0]] = 1;
      if (!has_weights(op) || feeds_recurrence[node.output] != 0) continue;
      const Shape& input = trace_.input(node, 0).shape;
      const Shape& weight = trace_.input(node, 1).shape;
      const bool output_layer = feeds_layer[node.output] == 0 && input.elements() == input.back();
      if (!output_layer && weight[weight.rank() - 2] == input.back() && node.inputs[0] != 0 &&
          !trace_.input(node, 0).is_constant())
        result_.layers[node.output].input = before_reshapes(node.inputs[0]);
    }
    for (const auto& [output, layer] : result_.layers) {
      for (const int value : {layer.input, output})
        result_.tensors[value].zero = is_never_negative(value) ? -128 : 0;
    }
  }

  /// A flattened tensor is read where it lies, with the scales of the channels that it had.
  int before_reshapes(int value) const {
    while (true) {
      const TraceNode& node = trace_.nodes[trace_.values[value].node];
      if (node.operation.op != Op::reshape || node.inputs[0] == 0 ||
          trace_.values[value].shape.back() % trace_.input(node, 0).shape.back() != 0)
        return value;
      value = node.inputs[0];
    }
  }

  bool is_never_negative(int value) const {
    if (trace_.values[value].node < 0) return false;
    const TraceNode& node = trace_.nodes[trace_.values[value].node];
    const Operation& o = node.operation;
    if (o.nonlinearity == Nonlinearity::relu || o.nonlinearity == Nonlinearity::sigmoid)
      return true;
    constexpr std::array keep_sign{Op::reshape,     Op::transpose, Op::slice,
                                   Op::concatenate, Op::reduce,    Op::pool};
    return std::ranges::count(keep_sign, o.op) > 0 &&
           std::ranges::all_of(node.inputs, [&](int input) { return is_never_negative(input); });
  }

  void calibrate(const Windows& windows, std::span<const float> least_ranges) {
    // For each tensor and channel, the largest magnitude in each window.
    std::map<int, std::vector<std::vector<float>>> peaks;
    const auto observe = [&](int value, const View<float>& batch) {
      const auto found = result_.tensors.find(value);
      if (found == result_.tensors.end()) return;
      const Index size = trace_.values[value].shape.elements();
      const Index channels = batch.columns();
      const double weight = static_cast<double>(channels) / static_cast<double>(size) /
                            static_cast<double>(windows.size());
      found->second.mean.resize(channels);
      peaks[value].resize(channels);
      for (Index i = 0; i < batch.size() / size * channels; ++i) {
        const float* const window = batch.data() + (i / channels * size);
        float peak = 0;
        double sum = 0;
        for (Index at = i % channels; at < size; at += channels) {
          peak = std::max(peak, std::abs(window[at]));
          sum += window[at];
        }
        require(std::isfinite(sum), "a calibration window makes the network overflow");
        found->second.mean[i % channels] += sum * weight;
        peaks[value][i % channels].push_back(peak);
      }
    };
    replay_windows(trace_, windows, observe, [](const auto& /*outputs*/) {});
    std::vector<float>& ranges = result_.ranges;
    for (auto& [value, channels] : peaks)
      std::ranges::transform(channels, std::back_inserter(ranges), range_of);
    for (std::size_t i = 0; least_ranges.size() == ranges.size() && i < ranges.size(); ++i)
      ranges[i] = std::max(ranges[i], least_ranges[i]);
    for (std::size_t first = 0; auto& [value, tensor] : result_.tensors) {
      set_scales(tensor, std::span(ranges).subspan(first, tensor.mean.size()));
      first += tensor.mean.size();
    }
  }

  /// A channel's highest peak, but at most twice the peak that 1% of the windows exceed, so that a
  /// glitch cannot take away the resolution.
  static float range_of(std::vector<float>& peaks) {
    std::ranges::sort(peaks);
    return std::min(peaks.back(), 2 * peaks[(peaks.size() - 1) * 99 / 100]);
  }

  /// A channel that stayed silent gets an eighth of the median range, since it may not stay so on
  /// the device.
  static void set_scales(Int8Tensor& tensor, std::span<const float> ranges) {
    std::vector<float> sorted(ranges.begin(), ranges.end());
    std::erase(sorted, 0.0F);
    std::ranges::sort(sorted);
    const float least = sorted.empty() ? 1 : std::max(sorted[sorted.size() / 2] / 8, 1e-20F);
    for (const float range : ranges)
      tensor.scale.push_back(std::max(range, least) / static_cast<float>(127 - tensor.zero));
  }

  void quantise_layer(TraceNode& node) {
    Int8Layer& layer = result_.layers[node.output];
    const Int8Tensor& input = result_.tensors[layer.input];
    Int8Tensor& output = result_.tensors[node.output];
    // The weights are copied, since another layer may share them.
    for (const std::size_t k : {1, 2}) {
      TraceValue copied = trace_.input(node, k);
      trace_.values.push_back(std::move(copied));
      node.inputs[k] = static_cast<int>(trace_.values.size()) - 1;
    }
    std::vector<float>& weights = trace_.values[node.inputs[1]].constant;
    std::vector<float>& biases = trace_.values[node.inputs[2]].constant;
    const std::size_t filters = biases.size();
    const std::size_t taps = weights.size() / filters;
    const auto channel = [&](std::size_t tap) { return tap % input.scale.size(); };
    for (std::size_t f = 0; f < filters; ++f) {
      std::vector<double> folded(taps);
      for (std::size_t k = 0; k < taps; ++k)
        folded[k] = double{weights[(k * filters) + f]} * input.scale[channel(k)];
      const double multiplier = choose_multiplier(folded, biases[f], output.scale[f]);
      const double unit = multiplier * output.scale[f] / two_to_32;
      double bias = biases[f];
      double sum = 0;
      for (std::size_t k = 0; k < taps; ++k) {
        const double q = std::clamp(std::round(folded[k] / unit), -127.0, 127.0);
        float& weight = weights[(k * filters) + f];
        const double rounded = q * unit / input.scale[channel(k)];
        // Bias correction (Nagel et al., 2019): rounding must not move the mean of the output.
        bias += (weight - rounded) * input.mean[channel(k)];
        weight = static_cast<float>(rounded);
        sum += q;
        layer.weights.push_back(static_cast<std::int8_t>(q));
      }
      const double offset = ((output.zero + 0.5) * two_to_32 / multiplier) - (input.zero * sum);
      const double whole = std::round((bias / unit) + offset);
      biases[f] = static_cast<float>((whole - offset) * unit);
      layer.biases.push_back(static_cast<std::int32_t>(whole));
      layer.multipliers.push_back(static_cast<std::int32_t>(multiplier));
    }
  }

  /// The smallest multiplier with which the weights fit int8, and no sum can overflow int32. If
  /// that is too large for an int32 itself, the output's scale is made coarser.
  static double choose_multiplier(std::span<const double> weights, double bias, float& scale) {
    double largest = 0;
    double total = 0;
    for (const double weight : weights) {
      largest = std::max(largest, std::abs(weight));
      total += std::abs(weight);
    }
    // Rounding at most doubles a weight. It meets the input, the zero point and the correction.
    const double reach = std::abs(bias) + (total * 4 * 256);
    const double unit = std::max(largest / 127, reach / (two_to_32 / 4));
    require(std::isfinite(unit), "the network has a weight that is not finite");
    scale = std::max(scale, static_cast<float>(unit * 2.001));
    // From 1,024 on, the output's zero point takes at most a quarter of the range of a sum.
    return std::max(std::ceil(unit / scale * two_to_32), 1024.0);
  }

  static constexpr double two_to_32 = 4294967296.0;

  Trace& trace_;
  Quantisation result_;
};

/// Calibrates on at most 4,096 of the windows, evenly spread.
inline Quantisation quantise(Trace& trace, const Windows& windows,
                             std::span<const float> least_ranges) {
  constexpr Index most = 4096;
  std::vector<char> marks(windows.size());
  for (Index i = 0; i < most; ++i) marks[i * windows.size() / most] = 1;
  return Quantiser(trace, windows.select(marks), least_ranges).take();
}

/// The class that the quantised trace gives each window. It rounds as the integers do, but sums in
/// float.
inline std::vector<int> quantised_labels(const Trace& trace, const Quantisation& quantisation,
                                         const Windows& windows) {
  const auto round = [&](int value, const View<float>& batch) {
    const auto found = quantisation.tensors.find(value);
    if (found == quantisation.tensors.end()) return;
    const std::vector<float>& scale = found->second.scale;
    const auto zero = static_cast<float>(found->second.zero);
    for (float* row = batch.data(); row < batch.data() + batch.size(); row += scale.size()) {
      for (std::size_t c = 0; c < scale.size(); ++c)
        row[c] =
            std::clamp(std::floor((row[c] / scale[c]) + 0.5F), -128 - zero, 127 - zero) * scale[c];
    }
  };
  std::vector<int> labels;
  replay_windows(trace, windows, round, [&](const std::vector<Tensor<float>>& outputs) {
    for (Index i = 0; i < outputs[0].shape()[0]; ++i) {
      const std::span<const float> row = outputs[0].view().slice(i, 1).values();
      labels.push_back(static_cast<int>(std::ranges::max_element(row) - row.begin()));
    }
  });
  return labels;
}

}  // namespace harnn::detail
