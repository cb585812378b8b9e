// The residual bidirectional LSTM on UCI HAR, assembled layer by layer.

#include <harnn/data/uci_har.hpp>
#include <harnn/res_bidir_lstm.hpp>

#include "common.hpp"

using namespace harnn;

namespace {

Network<float> assemble(Index window, Index channels, Index classes) {
  constexpr Index cells = 28;
  const DenseOptions to_cells{.units = cells, .activation = Nonlinearity::relu};
  Sequential layers{Dense(to_cells)};
  for (int block = 0; block < 2; ++block) {
    for (int layer = 0; layer < 2; ++layer) {
      // The dense layer brings the two directions back to the width of the shortcut.
      layers.add(Residual(Sequential(Dropout({0.2}), BiLSTM({.cells = cells, .init = Init::glorot}),
                                     Dense(to_cells))));
    }
    layers.add(BatchNorm());
  }
  layers.add(LastStep()).add(Dense({.units = classes}));
  return {{window, channels}, std::move(layers), {.name = "res-bidir-lstm"}};
}

void train_and_score(const char* folder, const TrainOptions& options) {
  fit_score_and_save(load_uci_har(folder), assemble, options, "res_bidir_lstm.safetensors");
}

}  // namespace

int main(int argc, char** argv) {
  return run_example(argc, argv, res_bidir_lstm_recipe(), train_and_score);
}
