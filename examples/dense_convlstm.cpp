// The densely connected ConvLSTM, assembled as a graph.
//
//     example_dense_convlstm ['UCI HAR Dataset' [EPOCHS]]

#include <iostream>

#include <harnn/data/simulated.hpp>
#include <harnn/data/uci_har.hpp>
#include <harnn/dense_convlstm.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/train/fit.hpp>

using namespace harnn;

namespace {

Network<float> assemble(Index window, Index channels, Index classes) {
  constexpr Index filters = 64;
  const Conv2DOptions along_time{.filters = filters,
                                 .kernel = {3, 1},
                                 .padding = {1, 0},
                                 .activation = Nonlinearity::relu,
                                 .init = Init::orthogonal};
  Graph maps;
  const Node l0 = maps.add(Conv2D({.filters = filters, .init = Init::orthogonal}), Graph<>::input);
  const Node l1 = maps.add(Conv2D(along_time), l0);
  const Node l2 = maps.add(Conv2D(along_time), dense_connection(maps, {l0, l1}, filters));
  const Node l3 = maps.add(Conv2D(along_time), dense_connection(maps, {l0, l1, l2}, filters));
  feature_aggregation(maps, {l1, l2, l3}, filters);

  Sequential layers(Reshape({.shape = {window, channels, 1}}), std::move(maps),
                    Flatten({.keep_time = true}));
  for (int i = 0; i < 2; ++i)
    layers.add(Dropout({0.5})).add(LSTM({.cells = 64, .peepholes = true}));
  layers.add(LastStep())
      .add(Dropout({0.5}))
      .add(Dense({.units = classes, .init = Init::orthogonal}));
  return {{window, channels}, std::move(layers), {.name = "dense-convlstm"}};
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2) std::cerr << "no folder was given, so this trains on simulated recordings\n";
  const Split data = split(Windows(argc > 1 ? read_uci_har(argv[1]) : simulate()));
  TrainOptions options = dense_convlstm_recipe();
  if (argc > 2) options = from_settings({{"epochs", argv[2]}}, options);

  const Index classes = std::ssize(data.train.dataset().classes);
  const Classifier classifier =
      fit(assemble(data.train.length(), data.train.channels(), classes), data.train, options);
  std::cout << evaluate(classifier, data.test);
  classifier.save("dense_convlstm.safetensors");
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
