// Sjöström's DeepConvLSTM on the accelerometer of UCI HAR alone.

#include <harnn/data/prepare.hpp>
#include <harnn/data/uci_har.hpp>
#include <harnn/single_accelerometer.hpp>

#include "common.hpp"

using namespace harnn;

namespace {

Network<float> assemble(Index window, Index channels, Index classes) {
  constexpr Index convolutions = 4;
  Sequential layers(Reshape({.shape = {window, channels, 1}}));
  for (Index i = 0; i < convolutions; ++i) {
    layers.add(Conv2D({.filters = 64,
                       .kernel = {5, 1},
                       .activation = Nonlinearity::relu,
                       .init = Init::orthogonal}));
  }
  // Unlike in DeepConvLSTM, dropout follows the LSTMs and does not precede them.
  layers.add(Flatten({.keep_time = true}))
      .add(LSTM({.cells = 128, .peepholes = true}))
      .add(Dropout({0.5}))
      .add(LSTM({.cells = 128, .peepholes = true}))
      .add(LastStep())
      .add(Dropout({0.5}))
      .add(Dense({.units = classes, .init = Init::orthogonal}));
  return {{window, channels}, std::move(layers), {.name = "single-accelerometer"}};
}

void train_and_score(const char* folder, const TrainOptions& options) {
  const Windows windows(select_channels(read_uci_har(folder), {"total_acc_*"}));
  fit_score_and_save(published_split(windows), assemble, options,
                     "single_accelerometer.safetensors");
}

}  // namespace

int main(int argc, char** argv) {
  return run_example(argc, argv, single_accelerometer_recipe(), train_and_score);
}
