#pragma once

// harnn's model for the smallest microcontrollers: a narrow `compact` with a long first stride.
//
//     [window, channels] -> each channel as it is, standardised, and its log deviation
//                        -> 3 x (5-tap convolution across all channels, batch norm, ReLU)
//                        -> the mean over time -> classes

#include <harnn/models/strided_cnn.hpp>

namespace harnn {

struct TinyOptions {
  Index window = 0;
  Index channels = 0;
  Index classes = 0;
  /// The filters of each convolution.
  std::vector<Index> widths{16, 20, 32};
  Index kernel = 5;
  /// The stride of the first convolution. 0 takes 2 for windows of up to 64 samples, and
  /// otherwise 4.
  Index first_stride = 0;
  std::uint64_t seed = 0;

  void fields(auto&& visit) {
    visit("widths", widths);
    visit("kernel", kernel);
    visit("first_stride", first_stride);
  }
};

/// So small a network learns slowly and hardly overfits, so it gets more epochs and a higher rate.
inline TrainOptions tiny_recipe(Index windows) {
  TrainOptions options = detail::short_recipe(windows, 64, 16);
  options.epochs *= 3;
  options.optimiser.rate = 8e-3;
  options.augmentation.slide = true;
  return options;
}

inline Model tiny(const TinyOptions& options, const Device& device = cpu_device()) {
  detail::require_task("tiny", options);
  const Shape window{options.window, options.channels};
  const Index usual_stride = options.window <= 64 ? 2 : 4;
  return detail::strided_model(
      window, std::make_shared<detail::FormTransform>(detail::FormOptions{.window = window}),
      {.widths = options.widths,
       .kernel = options.kernel,
       .first_stride = options.first_stride != 0 ? options.first_stride : usual_stride,
       .maximum = false,
       .dropout = 0,
       .classes = options.classes},
      {.name = "tiny", .seed = options.seed, .recipe = tiny_recipe}, device);
}

}  // namespace harnn
