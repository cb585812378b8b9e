// Imports and exports the networks in the folders that test_random_networks.py has written, and
// prints a line of JSON for each: the logits after each kind of import, or its error.

#include <iostream>

#include <harnn/export/onnx.hpp>
#include <harnn/io/network_file.hpp>
#include <harnn/io/pytorch.hpp>

using namespace harnn;
using detail::Json;

namespace {

Json try_folder(const Path& folder) {
  const Json description = detail::parse_json(detail::read_file(folder / "network.json"));
  const auto example =
      detail::Safetensors::read_from(detail::File::for_reading(folder / "example.safetensors"));
  const Tensor<float> input = example.read("input");
  Index layers = 0;
  Network<float> network(
      input.shape().drop_front(),
      detail::make_layer<float>(detail::layer_spec_from(description["root"], layers)));

  PyTorchOptions options{.filters_first = description["filters_first"].dump() == "true"};
  const auto attempt = [&]() -> Json {
    try {
      import_pytorch(network, folder / "weights.safetensors", options);
    } catch (const Error& error) {
      return error.what();
    }
    Workspace workspace(network.device());
    return Json::array(to_vector(network.infer(input, workspace)));
  };
  Json result = Json::object();
  result.set("alone", attempt());
  options.example_output = example.read("output");
  options.example_input = Tensor<float>(input.view().slice(0, options.example_output.shape()[0]));
  result.set("with_example", attempt());
  options.example_output.values()[0] += 1;
  result.set("with_wrong_example", attempt());

  ClassifierInfo info;
  for (Index i = 0; i < input.shape().back(); ++i) info.format.channels.push_back(detail::text(i));
  for (Index i = 0; i < network.output_shape()[0]; ++i) info.classes.push_back(detail::text(i));
  export_onnx(Classifier(std::move(network), info), folder / "model.onnx");
  return result;
}

}  // namespace

int main(int count, char** folders) try {
  for (const char* const folder : std::span(folders, count).subspan(1))
    std::cout << detail::within(folder, [&] { return try_folder(folder).dump(); }) << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
