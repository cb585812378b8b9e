#pragma once

// The activity image and its DCNN (Jiang and Yin, 2015). A program that loads a DCNN or DCNN+ file
// includes this header too.
//
//     window -> signal image [36, 68] -> |2-D DFT|
//            -> 5 maps of 5x5, sigmoid, 4x4 mean -> 10 maps of 5x5, sigmoid, 2x2 mean
//            -> 120 features -> classes

#include <harnn/infer/image_transform.hpp>
#include <harnn/infer/svm_tie_breaker.hpp>
#include <harnn/models/common.hpp>

namespace harnn {

struct ActivityImageOptions {
  Index window = 0;
  Index channels = 0;
  Index classes = 0;
  /// The data's channel names and rate. If they show one gyroscope and one accelerometer, the
  /// signals are the paper's nine, with gravity filtered out if need be. Otherwise each channel is
  /// a signal.
  SignalFormat format{};
  /// Off trains on the signal image itself.
  bool spectrum = true;
  /// On gives the paper's Equation 3, rectified scores over their sum, in place of a softmax.
  bool rectified = false;
  std::uint64_t seed = 0;

  void fields(auto&& visit) {
    visit("spectrum", spectrum);
    visit("rectified", rectified);
  }
};

/// The paper names no settings for its SGD, so this is Adam with a rate that falls to 0.
/// The signals' offsets and relative sizes show in the spectrum, so scaling leaves them where it
/// can.
inline TrainOptions activity_image_recipe() {
  return {.epochs = 200,
          .batch = 50,
          .optimiser = adam(0.006),
          .schedule = {.kind = ScheduleKind::cosine},
          .scaling = {.kind = ScalingKind::cap},
          .augmentation = {.rotation = 4, .gain = 0.15, .time_warp = 0.15},
          .keep = Keep::last,
          .refit = 0.4};
}

/// The fixed transform from windows to images.
inline std::shared_ptr<const detail::Transform> activity_image_transform(
    const ActivityImageOptions& options) {
  detail::require_task("activity-image", options);
  const auto names = options.format.filtered_channels();
  detail::require(names.empty() || std::ssize(names) == options.channels,
                  "activity-image: there are ", options.channels, " channels but ", names.size(),
                  " names");
  detail::ImageOptions image{.window = {options.window, options.channels},
                             .sources = detail::find_inertial_channels(names),
                             .spectrum = options.spectrum};
  if (std::ssize(image.sources) != options.channels) {
    image.sources.resize(options.channels);
    std::iota(image.sources.begin(), image.sources.end(), 0);
  } else if (options.channels == 6) {
    image.gravity_rate = options.format.rate.value_or(0);
  }
  return detail::within("activity-image",
                        [&] { return std::make_shared<const detail::ImageTransform>(image); });
}

/// The DCNN alone, on images of shape `image`.
template <class T = float>
Network<T> activity_image_network(const Shape& image, const ActivityImageOptions& options,
                                  const Device& device = cpu_device()) {
  // Rectified scores that start at 0 would get no gradient.
  const DenseOptions output{
      .units = options.classes,
      .activation = options.rectified ? Nonlinearity::log_relu : Nonlinearity::none,
      .initial_bias = options.rectified ? 3.0 : 0.0};
  Sequential<T> layers(
      Reshape<T>({.shape = {image[0], image[1], 1}}),
      Conv2D<T>({.filters = 5, .kernel = {5, 5}, .activation = Nonlinearity::sigmoid}),
      Pool<T>({.kernel = {4, 4}}),
      Conv2D<T>({.filters = 10, .kernel = {5, 5}, .activation = Nonlinearity::sigmoid}),
      Pool<T>({.kernel = {2, 2}}), Flatten<T>(), Dense<T>(output));
  return {image,
          std::move(layers),
          {.name = "activity-image",
           .seed = options.seed,
           .recipe = detail::for_any_size<activity_image_recipe>},
          device};
}

inline Model activity_image(const ActivityImageOptions& options,
                            const Device& device = cpu_device()) {
  auto transform = activity_image_transform(options);
  return {activity_image_network(transform->output_shape(), options, device), transform};
}

}  // namespace harnn
