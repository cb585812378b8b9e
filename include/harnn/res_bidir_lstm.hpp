#pragma once

// The deep residual bidirectional LSTM (Zhao, Yang, Chevalier, Xu and Zhang, 2018).
//
//     [window, channels] -> dense H, ReLU -> 2 x block -> last step -> classes
//     block: 2 x (x + (BiLSTM H -> dense H, ReLU)) -> batch normalisation

#include <harnn/models/common.hpp>

namespace harnn {

struct ResBidirLstmOptions {
  Index window = 0;
  Index channels = 0;
  Index classes = 0;
  /// H.
  Index cells = 28;
  Index blocks = 2;
  /// In each block.
  Index layers = 2;
  /// Turning these off gives the paper's ablations: Bidir-LSTM, Res-LSTM and, with both, the plain
  /// LSTM.
  bool residual = true;
  bool bidirectional = true;
  /// The probability of dropping each recurrent layer's input. The paper gives that of keeping it.
  double dropout = 0.2;
  std::uint64_t seed = 0;

  void fields(auto&& visit) {
    visit("cells", cells);
    visit("blocks", blocks);
    visit("layers", layers);
    visit("residual", residual);
    visit("bidirectional", bidirectional);
    visit("dropout", dropout);
  }
};

/// The paper's Adam, clipping and scaling. Its constant rate of 0.001 and L2 of 0.005 give way to a
/// higher rate that falls to 0, and to augmentation.
inline TrainOptions res_bidir_lstm_recipe() {
  OptimiserOptions optimiser = adam(6e-3);
  optimiser.l2 = 1e-4;
  optimiser.clip_norm = 15;
  return {.epochs = 20,
          .batch = 50,
          .optimiser = optimiser,
          .schedule = {.kind = ScheduleKind::cosine},
          .loss = {.label_smoothing = 0.1},
          .scaling = {.spread = 0.5},
          .augmentation = {.rotation = 12, .gain = 0.1, .time_warp = 0.2},
          .keep = Keep::last,
          .calibrate = true,
          .refit = 0.4};
}

template <class T = float>
Network<T> res_bidir_lstm(const ResBidirLstmOptions& options, const Device& device = cpu_device()) {
  constexpr const char* name = "res-bidir-lstm";
  detail::require_task(name, options);
  detail::require(
      options.blocks > 0 && options.blocks <= 10 && options.layers > 0 && options.layers <= 10,
      name, ": blocks and layers must be from 1 to 10, got ", options.blocks, " and ",
      options.layers);
  const DenseOptions to_cells{.units = options.cells, .activation = Nonlinearity::relu};
  const LSTMOptions lstm{.cells = options.cells, .init = Init::glorot};

  Sequential<T> layers{Dense<T>(to_cells)};
  for (Index block = 0; block < options.blocks; ++block) {
    for (Index layer = 0; layer < options.layers; ++layer) {
      Sequential<T> body(Dropout<T>({options.dropout}));
      if (options.bidirectional) {
        body.add(BiLSTM<T>(lstm)).add(Dense<T>(to_cells));
      } else {
        body.add(LSTM<T>(lstm));
      }
      layers.add(options.residual ? AnyLayer<T>(Residual<T>(std::move(body)))
                                  : AnyLayer<T>(std::move(body)));
    }
    layers.add(BatchNorm<T>());
  }
  layers.add(LastStep<T>()).add(Dense<T>({.units = options.classes}));
  return detail::on_windows(name, std::move(layers), options,
                            detail::for_any_size<res_bidir_lstm_recipe>, device);
}

#ifdef HARNN_PRECOMPILED
extern template Network<float> res_bidir_lstm(const ResBidirLstmOptions&, const Device&);
#endif

}  // namespace harnn
