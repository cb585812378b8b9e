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
  /// Of each LSTM, or the units of each of the baseline's dense layers.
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

template <class T = float>
Network<T> deepconvlstm(const DeepConvLstmOptions& options, const Device& device = cpu_device()) {
  constexpr const char* name = "deepconvlstm";
  Sequential<T> layers = detail::time_convolutions<T>(name, options);
  detail::add_recurrent_head(layers, options, options.dropout);
  return detail::on_windows(name, std::move(layers), options, device);
}

template <class T = float>
Network<T> baseline_cnn(const DeepConvLstmOptions& options, const Device& device = cpu_device()) {
  constexpr const char* name = "baseline-cnn";
  Sequential<T> layers = detail::time_convolutions<T>(name, options);
  detail::add_dense_head(layers, options, options.dropout);
  return detail::on_windows(name, std::move(layers), options, device);
}

#ifdef HARNN_PRECOMPILED
extern template Network<float> deepconvlstm(const DeepConvLstmOptions&, const Device&);
extern template Network<float> baseline_cnn(const DeepConvLstmOptions&, const Device&);
#endif

/// The paper's RMSProp, with a rate that falls to 0 so that the last epochs settle, and small
/// random rotations, which carry it over to new subjects. `TrainOptions{}` is the paper's own
/// recipe.
inline TrainOptions deepconvlstm_recipe() {
  return {.epochs = 15,
          .optimiser = rmsprop(1e-3),
          .schedule = {.kind = ScheduleKind::cosine},
          .augmentation = {.rotation = 8}};
}

}  // namespace harnn
