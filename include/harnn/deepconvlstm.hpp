#pragma once

// DeepConvLSTM and its baseline CNN (Ordóñez and Roggen, 2016).
//
//     [window, channels] -> 4 x (5x1 convolution, 64 filters, ReLU)
//         DeepConvLSTM:  -> 2 x (LSTM, 128 cells)  -> classes
//         baseline:      -> 2 x (dense, 128, ReLU) -> classes

#include <harnn/models/conv_lstm.hpp>

namespace harnn {

struct DeepConvLstmOptions {
  Index window = 0;
  Index channels = 0;
  Index classes = 0;
  Index convolutions = 4;
  Index filters = 64;
  Index kernel = 5;
  /// The cells of each LSTM, or the units of each of the baseline's dense layers.
  Index cells = 128;
  bool peepholes = true;
  double dropout = 0.5;
  std::uint64_t seed = 0;

  void fields(auto&& visit) {
    visit("convolutions", convolutions);
    visit("filters", filters);
    visit("kernel", kernel);
    visit("cells", cells);
    visit("peepholes", peepholes);
    visit("dropout", dropout);
  }
};

/// Clipped Adam on small batches, with a rate that falls to 0, and augmentation for the sake of new
/// subjects. `TrainOptions{}` has the paper's optimiser.
inline TrainOptions deepconvlstm_recipe() {
  OptimiserOptions optimiser = adam(2e-3);
  optimiser.clip_norm = 1;
  return {.epochs = 8,
          .batch = 32,
          .optimiser = optimiser,
          .schedule = {.kind = ScheduleKind::cosine},
          .loss = {.label_smoothing = 0.1},
          .scaling = {.kind = ScalingKind::by_sensor, .spread = 4},
          .augmentation = {.rotation = 4, .gain = 0.1, .time_warp = 0.2},
          .keep = Keep::last,
          .calibrate = true,
          .refit = 0.25};
}

template <class T = float>
Network<T> deepconvlstm(const DeepConvLstmOptions& options, const Device& device = cpu_device()) {
  constexpr const char* name = "deepconvlstm";
  Sequential<T> layers = detail::time_convolutions<T>(name, options);
  detail::add_recurrent_head(layers, options, options.dropout);
  return detail::on_windows(name, std::move(layers), options,
                            detail::for_any_size<deepconvlstm_recipe>, device);
}

template <class T = float>
Network<T> baseline_cnn(const DeepConvLstmOptions& options, const Device& device = cpu_device()) {
  constexpr const char* name = "baseline-cnn";
  Sequential<T> layers = detail::time_convolutions<T>(name, options);
  detail::add_dense_head(layers, options, options.dropout);
  return detail::on_windows(name, std::move(layers), options,
                            detail::for_any_size<deepconvlstm_recipe>, device);
}

#ifdef HARNN_PRECOMPILED
extern template Network<float> deepconvlstm(const DeepConvLstmOptions&, const Device&);
extern template Network<float> baseline_cnn(const DeepConvLstmOptions&, const Device&);
#endif

}  // namespace harnn
