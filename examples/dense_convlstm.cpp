// The densely connected ConvLSTM on UCI HAR, assembled as a graph.

#include <harnn/data/uci_har.hpp>
#include <harnn/dense_convlstm.hpp>

#include "common.hpp"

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

void train_and_score(const char* folder, const TrainOptions& options) {
  fit_score_and_save(load_uci_har(folder), assemble, options, "dense_convlstm.safetensors");
}

}  // namespace

int main(int argc, char** argv) {
  return run_example(argc, argv, dense_convlstm_recipe(), train_and_score);
}
