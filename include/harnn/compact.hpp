#pragma once

// harnn's own small model, and the one to try first.
//
//     [window, channels] -> the channels and each sensor's magnitude: as they are, standardised,
//                           their log deviations, and their differences
//                        -> 4 x (5-tap convolution, stride 2, batch norm, ReLU)
//                        -> the mean and the maximum over time -> classes

#include <harnn/models/strided_cnn.hpp>

namespace harnn {

struct CompactOptions {
  Index window = 0;
  Index channels = 0;
  Index classes = 0;
  /// Off gives the convolutions the scaled channels alone, without any transform.
  bool forms = true;
  /// The filters of each convolution.
  std::vector<Index> widths{48, 64, 64, 96};
  Index kernel = 5;
  double dropout = 0.2;
  std::uint64_t seed = 0;
  /// Off leaves out the sensors' magnitudes and the differences, and standardises each axis alone.
  bool magnitudes = true;
  /// The stride of the first convolution. 0 takes 1 for windows of up to 64 samples, and
  /// otherwise 2.
  Index first_stride = 0;

  void fields(auto&& visit) {
    visit("forms", forms);
    visit("widths", widths);
    visit("kernel", kernel);
    visit("dropout", dropout);
    visit("magnitudes", magnitudes);
    visit("first_stride", first_stride);
  }
};

/// For a training set of that many windows: a small one gets smaller batches and more epochs.
inline TrainOptions compact_recipe(Index windows) {
  TrainOptions options = detail::short_recipe(windows, 64, 16);
  options.epochs = options.epochs * 9 / 4;
  options.optimiser = adamw(8e-3, 0.1);
  options.augmentation = {.rotation = 15,
                          .gain = 0.15,
                          .time_warp = 0.2,
                          .slide = true,
                          .shift = 0.1,
                          .zoom = 0.15,
                          .mixup = 0.5};
  options.logit_adjustment = 0.25;
  return options;
}

namespace detail {

inline Model compact_model(const CompactOptions& options, const Device& device) {
  const Shape window{options.window, options.channels};
  std::shared_ptr<const Transform> transform;
  if (options.forms && options.magnitudes) {
    transform = std::make_shared<MotionTransform>(MotionOptions{.window = window});
  } else if (options.forms) {
    transform = std::make_shared<FormTransform>(FormOptions{.window = window});
  }
  const Index usual_stride = options.window <= 64 ? 1 : 2;
  return strided_model(
      window, transform,
      {.widths = options.widths,
       .kernel = options.kernel,
       .first_stride = options.first_stride != 0 ? options.first_stride : usual_stride,
       .maximum = true,
       .dropout = options.dropout,
       .classes = options.classes},
      {.name = "compact", .seed = options.seed, .recipe = compact_recipe}, device);
}

}  // namespace detail

inline Model compact(const CompactOptions& options, const Device& device = cpu_device()) {
  detail::require_task("compact", options);
  Model model = detail::compact_model(options, device);
  model.earlier_designs = [options, device] {
    CompactOptions earlier = options;
    earlier.magnitudes = false;
    earlier.first_stride = 2;
    std::vector<Model> designs;
    designs.push_back(detail::compact_model(earlier, device));
    // The kernel may be today's default, or the caller's choice.
    if (std::exchange(earlier.kernel, 7) == CompactOptions().kernel)
      designs.push_back(detail::compact_model(earlier, device));
    return designs;
  };
  return model;
}

}  // namespace harnn
