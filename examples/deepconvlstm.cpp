// DeepConvLSTM, assembled layer by layer. `harnn::deepconvlstm` builds the same network.
//
//     example_deepconvlstm ['UCI HAR Dataset' [EPOCHS]]

#include <iostream>

#include <harnn/data/simulated.hpp>
#include <harnn/data/uci_har.hpp>
#include <harnn/deepconvlstm.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/train/fit.hpp>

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

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2) std::cerr << "no folder was given, so this trains on simulated recordings\n";
  const Split data = split(Windows(argc > 1 ? read_uci_har(argv[1]) : simulate()));
  TrainOptions options = deepconvlstm_recipe();
  if (argc > 2) options = from_settings({{"epochs", argv[2]}}, options);

  const Index classes = std::ssize(data.train.dataset().classes);
  const Classifier classifier =
      fit(assemble(data.train.length(), data.train.channels(), classes), data.train, options);
  std::cout << evaluate(classifier, data.test);
  classifier.save("deepconvlstm.safetensors");
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
