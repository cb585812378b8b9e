#pragma once

// DeepConvLSTM and its baseline on one three-axis accelerometer (Sjöström, 2017).
//
//     [30, 3] -> 1 to 7 x (5x1 convolution, 64 filters, ReLU)
//             -> 2 x (LSTM, 128 cells, dropout) -> classes

#include <harnn/models/conv_lstm.hpp>

namespace harnn {

struct SingleAccelerometerOptions {
  Index window = 30;
  Index channels = 3;
  Index classes = 0;
  Index convolutions = 4;
  Index filters = 64;
  Index kernel = 5;
  Index cells = 128;
  bool peepholes = true;
  /// After each LSTM.
  double dropout = 0.5;
  /// The CNN that the thesis compares with: dense layers in place of the LSTMs, and no dropout.
  bool baseline = false;
  std::uint64_t seed = 0;

  void fields(auto&& visit) {
    visit("convolutions", convolutions);
    visit("filters", filters);
    visit("kernel", kernel);
    visit("cells", cells);
    visit("peepholes", peepholes);
    visit("dropout", dropout);
    visit("baseline", baseline);
  }
};

/// The thesis's: RMSProp until the validation loss has not fallen for 10 epochs.
inline TrainOptions single_accelerometer_recipe() {
  return {.epochs = 30, .optimiser = rmsprop(1e-3), .keep = Keep::best_loss, .patience = 10};
}

template <class T = float>
Network<T> single_accelerometer(const SingleAccelerometerOptions& options,
                                const Device& device = cpu_device()) {
  constexpr const char* name = "single-accelerometer";
  Sequential<T> layers = detail::time_convolutions<T>(name, options);
  if (options.baseline) {
    detail::add_dense_head(layers, options, 0);
  } else {
    detail::add_recurrent_head(layers, options, 0);
  }
  return detail::on_windows(name, std::move(layers), options,
                            detail::for_any_size<single_accelerometer_recipe>, device);
}

#ifdef HARNN_PRECOMPILED
extern template Network<float> single_accelerometer(const SingleAccelerometerOptions&,
                                                    const Device&);
#endif

}  // namespace harnn
