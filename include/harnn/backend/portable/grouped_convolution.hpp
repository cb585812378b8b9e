#pragma once

#include <algorithm>

#include <harnn/backend/portable/host.hpp>

namespace harnn::detail::portable {

/// A convolution whose channels and filters fall into groups, each of which sees only its own. The
/// weight is [height, width, channels of a group, filters]. With a group for each channel it is a
/// depthwise convolution.
template <class T>
class GroupedConvolution {
 public:
  GroupedConvolution(const KernelGeometry& geometry, const Shape& input, const Shape& weight,
                     const Shape& output)
      : geometry_(geometry),
        batch_(input[0]),
        input_{.height = input[1], .width = input[2]},
        output_{.height = output[1], .width = output[2]},
        channels_(input[3]),
        filters_(output[3]),
        group_channels_(weight[2]),
        group_filters_(filters_ / (channels_ / group_channels_)),
        taps_(weight[0] * weight[1]) {}

  void forward(Threads& threads, const ConstView<T>& x, const Affine<const T>& parameters,
               const View<T>& y) const {
    OnHost in(x);
    OnHost weight(parameters.weight);
    OnHost bias(parameters.bias);
    OnHost out(y);
    threads.for_items(batch_, cost(), [&](Index first, Index last) {
      for (Index row = first * positions(); row < last * positions(); ++row)
        std::copy_n(bias.data(), filters_, out.data() + (row * filters_));
      for_products({first, last - first}, {0, taps_},
                   [from = in.data(), w = weight.data(), to = out.data()](
                       Index i, Index k, Index j) { to[j] += from[i] * w[k]; });
    });
    out.send();
  }

  /// `dx` may be empty.
  void backward(Threads& threads, const ConstView<T>& x, const ConstView<T>& weight,
                const ConstView<T>& dz, const View<T>& dx, const View<T>& dweight) const {
    OnHost in(x);
    OnHost weights(weight);
    OnHost dout(dz);
    OnHost din(dx);
    OnHost dweights(dweight);
    const Index tap_size = dweight.size() / taps_;
    threads.for_items(taps_, batch_ * cost() / taps_, [&](Index first, Index last) {
      std::fill(dweights.data() + (first * tap_size), dweights.data() + (last * tap_size), 0);
      for_products({0, batch_}, {first, last - first},
                   [from = in.data(), d = dout.data(), to = dweights.data()](
                       Index i, Index k, Index j) { to[k] += from[i] * d[j]; });
    });
    dweights.send();
    if (dx.empty()) return;
    threads.for_items(batch_, cost(), [&](Index first, Index last) {
      std::fill(din.data() + (first * dx.size() / batch_), din.data() + (last * dx.size() / batch_),
                0);
      for_products({first, last - first}, {0, taps_},
                   [w = weights.data(), d = dout.data(), to = din.data()](
                       Index i, Index k, Index j) { to[i] += w[k] * d[j]; });
    });
    din.send();
  }

 private:
  Index positions() const { return output_.height * output_.width; }
  Index cost() const { return 4 * positions() * taps_ * group_channels_ * filters_; }

  /// Calls `work(input, weight, output)` with the offsets of each product of those samples and
  /// taps.
  template <class Work>
  void for_products(Share samples, Share taps, const Work& work) const {
    for (Index out = samples.first * positions();
         out < (samples.first + samples.size) * positions(); ++out) {
      for (Index tap = taps.first; tap < taps.first + taps.size; ++tap) {
        const Index row = (out % positions() / output_.width * geometry_.stride.height) +
                          (tap / geometry_.kernel.width * geometry_.dilation.height) -
                          geometry_.padding.height;
        const Index column = (out % output_.width * geometry_.stride.width) +
                             (tap % geometry_.kernel.width * geometry_.dilation.width) -
                             geometry_.padding.width;
        if (row < 0 || row >= input_.height || column < 0 || column >= input_.width) continue;
        const Index in = (((out / positions() * input_.height) + row) * input_.width) + column;
        for_channels(in * channels_, tap * group_channels_ * filters_, out * filters_, work);
      }
    }
  }

  template <class Work>
  void for_channels(Index in, Index weight, Index out, const Work& work) const {
    if (group_channels_ == 1 && group_filters_ == 1) {
      HARNN_SIMD
      for (Index c = 0; c < channels_; ++c) work(in + c, weight + c, out + c);
      return;
    }
    for (Index c = 0; c < channels_; ++c) {
      const Index first = c / group_channels_ * group_filters_;
      const Index row = weight + (c % group_channels_ * filters_);
      for (Index f = first; f < first + group_filters_; ++f) work(in + c, row + f, out + f);
    }
  }

  KernelGeometry geometry_;
  Index batch_;
  Extent input_;
  Extent output_;
  Index channels_;
  Index filters_;
  Index group_channels_;
  Index group_filters_;
  Index taps_;
};

}  // namespace harnn::detail::portable
