#pragma once

#include <harnn/nn/layer.hpp>

namespace harnn {

/// Padding that a layer works out for itself. `same` gives ceil(length / stride) steps, and puts
/// the odd one of its padding at the end, as PyTorch and TensorFlow do. `causal` pads only before
/// the start of time, so that no step sees a later one; across sensors it is `same`.
enum class Pad : std::uint8_t { none, same, causal };
constexpr auto names(Pad /*unused*/) { return std::array{"none", "same", "causal"}; }

/// The padding with which a kernel of odd sizes keeps the size of its maps.
inline Extent same_padding(Extent kernel) {
  detail::require(kernel.height % 2 == 1 && kernel.width % 2 == 1,
                  "only a kernel of odd sizes keeps the size of its input, got ", kernel);
  return {.height = kernel.height / 2, .width = kernel.width / 2};
}

namespace detail {

/// `geometry` with that padding, for one sample's sequence or maps.
inline ConvGeometry with_padding(ConvGeometry geometry, Pad pad, const Shape& input) {
  if (pad == Pad::none) return geometry;
  require(geometry.before == Extent{0, 0}, "give either padding or pad, not both");
  require_positive("kernel", geometry.kernel);
  require_positive("stride", geometry.stride);
  require_positive("dilation", geometry.dilation);
  const Extent size{.height = input[0], .width = input.rank() == 3 ? input[1] : 1};
  for (const auto axis : {&Extent::height, &Extent::width}) {
    const Index reach = (geometry.kernel.*axis - 1) * geometry.dilation.*axis;
    const Index total = std::max<Index>(reach - ((size.*axis - 1) % geometry.stride.*axis), 0);
    const bool causal = pad == Pad::causal && axis == &Extent::height;
    geometry.before.*axis = causal ? reach : total / 2;
    geometry.after.*axis = causal ? 0 : total - (total / 2);
  }
  return geometry;
}

/// Counts the copy of the input that its padding takes.
inline void count_padding(Builder& builder, const ConvGeometry& geometry, const Shape& input) {
  if (geometry.before == Extent{0, 0} && geometry.after == Extent{0, 0}) return;
  builder.count_activation(
      {input[0] + geometry.before.height + geometry.after.height,
       (input.rank() == 3 ? input[1] : 1) + geometry.before.width + geometry.after.width,
       input.back()});
}

}  // namespace detail
}  // namespace harnn
