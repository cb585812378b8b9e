// DeepConvLSTM on UCI HAR, assembled layer by layer. `harnn::deepconvlstm` builds the same network.

#include <harnn/data/uci_har.hpp>
#include <harnn/deepconvlstm.hpp>

#include "common.hpp"

using namespace harnn;

namespace {

Network<float> assemble(Index window, Index channels, Index classes) {
  // One input map, so every sensor channel goes through the same kernels, along time alone.
  Sequential layers(Reshape({.shape = {window, channels, 1}}));
  for (int i = 0; i < 4; ++i) {
    layers.add(Conv2D({.filters = 64,
                       .kernel = {5, 1},
                       .activation = Nonlinearity::relu,
                       .init = Init::orthogonal}));
  }
  layers.add(Flatten({.keep_time = true}));
  for (int i = 0; i < 2; ++i)
    layers.add(Dropout({0.5})).add(LSTM({.cells = 128, .peepholes = true}));
  layers.add(LastStep())
      .add(Dropout({0.5}))
      .add(Dense({.units = classes, .init = Init::orthogonal}));
  return {{window, channels}, std::move(layers), {.name = "deepconvlstm"}};
}

void train_and_score(const char* folder, const TrainOptions& options) {
  fit_score_and_save(load_uci_har(folder), assemble, options, "deepconvlstm.safetensors");
}

}  // namespace

int main(int argc, char** argv) {
  return run_example(argc, argv, deepconvlstm_recipe(), train_and_score);
}
