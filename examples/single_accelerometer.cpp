// Sjöström's DeepConvLSTM on an accelerometer alone.
//
//     example_single_accelerometer ['UCI HAR Dataset' [EPOCHS]]

#include <iostream>

#include <harnn/data/prepare.hpp>
#include <harnn/data/simulated.hpp>
#include <harnn/data/uci_har.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/single_accelerometer.hpp>
#include <harnn/train/fit.hpp>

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

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2) std::cerr << "no folder was given, so this trains on simulated recordings\n";
  const Split data =
      split(Windows(argc > 1 ? select_channels(read_uci_har(argv[1]), {"total_acc_*"})
                             : select_channels(simulate(), {"acc_*"})));
  TrainOptions options = single_accelerometer_recipe();
  if (argc > 2) options = from_settings({{"epochs", argv[2]}}, options);

  const Index classes = std::ssize(data.train.dataset().classes);
  const Classifier classifier =
      fit(assemble(data.train.length(), data.train.channels(), classes), data.train, options);
  std::cout << evaluate(classifier, data.test);
  classifier.save("single_accelerometer.safetensors");
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
