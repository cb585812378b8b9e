// The residual bidirectional LSTM, assembled layer by layer.
//
//     example_res_bidir_lstm ['UCI HAR Dataset' [EPOCHS]]

#include <iostream>

#include <harnn/data/simulated.hpp>
#include <harnn/data/uci_har.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/res_bidir_lstm.hpp>
#include <harnn/train/fit.hpp>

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

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2) std::cerr << "no folder was given, so this trains on simulated recordings\n";
  const Split data = split(Windows(argc > 1 ? read_uci_har(argv[1]) : simulate()));
  TrainOptions options = res_bidir_lstm_recipe();
  if (argc > 2) options = from_settings({{"epochs", argv[2]}}, options);

  const Index classes = std::ssize(data.train.dataset().classes);
  const Classifier classifier =
      fit(assemble(data.train.length(), data.train.channels(), classes), data.train, options);
  std::cout << evaluate(classifier, data.test);
  classifier.save("res_bidir_lstm.safetensors");
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
