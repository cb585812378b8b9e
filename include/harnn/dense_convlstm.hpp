#pragma once

// The ConvLSTM with dense connections and multilayer feature aggregation (Lv, Wang, Jin, Xiao and
// Song, 2020). All maps keep the window's size.
//
//     l0 = 1x1(input)     l1 = 3x1(l0)     l2 = 3x1(DCM(l0, l1))     l3 = 3x1(DCM(l0, l1, l2))
//     MFAM(l1, l2, l3) -> 2 x (LSTM, 64 cells) -> classes

#include <harnn/models/conv_lstm.hpp>

namespace harnn {

struct DenseConvLstmOptions {
  Index window = 0;
  Index channels = 0;
  Index classes = 0;
  /// Along time. The paper studies 2 to 5.
  Index convolutions = 3;
  Index filters = 64;
  Index time_kernel = 3;
  /// The kernel size of the MFAM's convolutions.
  Index sensor_kernel = 3;
  bool dcm = true;
  bool mfam = true;
  /// Of the DCM.
  Fusion fusion = Fusion::sum;
  Index cells = 64;
  bool peepholes = true;
  double dropout = 0.5;
  std::uint64_t seed = 0;

  void fields(auto&& visit) {
    visit("convolutions", convolutions);
    visit("filters", filters);
    visit("time_kernel", time_kernel);
    visit("sensor_kernel", sensor_kernel);
    visit("dcm", dcm);
    visit("mfam", mfam);
    visit("fusion", fusion);
    visit("cells", cells);
    visit("peepholes", peepholes);
    visit("dropout", dropout);
  }
};

/// Clipped Adam on small batches, with a rate that falls to 0. The network tells postures apart
/// mostly by their tilt, so its rotations are slight. The paper has 150 epochs of Adadelta at batch
/// 100.
inline TrainOptions dense_convlstm_recipe() {
  OptimiserOptions optimiser = adam(2e-3);
  optimiser.clip_norm = 1;
  return {.epochs = 12,
          .batch = 32,
          .optimiser = optimiser,
          .schedule = {.kind = ScheduleKind::cosine},
          .scaling = {.kind = ScalingKind::by_sensor, .spread = 8},
          .augmentation = {.rotation = 3},
          .keep = Keep::last,
          .refit = 0.25};
}

template <class T = float>
Network<T> dense_convlstm(const DenseConvLstmOptions& options,
                          const Device& device = cpu_device()) {
  constexpr const char* name = "dense-convlstm";
  detail::require_task(name, options);
  const Index fewest = options.dcm || options.mfam ? 2 : 1;
  detail::require(options.convolutions >= fewest && options.convolutions < detail::max_terms, name,
                  ": convolutions must be from ", fewest, " to ", detail::max_terms - 1, ", got ",
                  options.convolutions, "; the DCM and the MFAM each join at least two");
  const Conv2DOptions along_time{.filters = options.filters,
                                 .kernel = {options.time_kernel, 1},
                                 .padding = same_padding({options.time_kernel, 1}),
                                 .activation = Nonlinearity::relu,
                                 .init = Init::orthogonal};

  Graph<T> graph;
  std::vector<Node> maps{
      graph.add(Conv2D<T>({.filters = options.filters, .init = Init::orthogonal}), graph.input)};
  for (Index i = 0; i < options.convolutions; ++i) {
    const Node input = options.dcm && i > 0
                           ? dense_connection(graph, maps, options.filters, options.fusion)
                           : maps.back();
    maps.push_back(graph.add(Conv2D<T>(along_time), input));
  }
  if (options.mfam)
    feature_aggregation(graph, {maps.begin() + 1, maps.end()}, options.filters,
                        options.sensor_kernel);

  Sequential<T> layers(Reshape<T>({.shape = {options.window, options.channels, 1}}),
                       std::move(graph));
  detail::add_recurrent_head(layers, options, options.dropout);
  return detail::on_windows(name, std::move(layers), options,
                            detail::for_any_size<dense_convlstm_recipe>, device);
}

#ifdef HARNN_PRECOMPILED
extern template Network<float> dense_convlstm(const DenseConvLstmOptions&, const Device&);
#endif

}  // namespace harnn
