// harnn's side of compare.py: one network, with the weights and inputs that the peers get.
// contender.py says what it prints.

#include <harnn/backend/cpu_int8.hpp>
#include <harnn/io/pytorch.hpp>
#include <harnn/study/plan.hpp>
#include <harnn/study/timing.hpp>

#include "memory.hpp"

using namespace harnn;
using namespace harnn::detail;

namespace {

template <class Step>
void serve(const Json& facts, Step&& step) {
  step();
  step();
  std::cout << facts.dump() << '\n' << std::flush;
  for (double seconds = 0; std::cin >> seconds;) {
    std::vector<double> times;
    for (const Stopwatch round; times.empty() || round.seconds() < seconds;) {
      const Stopwatch clock;
      step();
      times.push_back(1000 * clock.seconds());
    }
    Json json = Json::object();
    json.set("ms", Json::array(times)).set("peak_mb", resident_mb("VmHWM"));
    std::cout << json.dump() << '\n' << std::flush;
  }
}

/// Two of the twins have modules of one shape, which the import needs help to tell apart.
PyTorchOptions import_hints(const std::string& model, const Safetensors& example) {
  PyTorchOptions hints;
  if (model != "tinyhar" && model != "inception-time") return hints;
  hints.example_input = example.read("inputs");
  hints.example_output = example.read("logits");
  // An inception module has five convolutions, and a shortcut has one after every third module.
  for (int i = 0; model == "inception-time" && i < 6; ++i) {
    const std::string module = text("blocks.", i / 3 * 2, '.', i % 3);
    hints.modules[text("conv1d_", (5 * i) + (i / 3) + 1)] = module + ".bottleneck";
    hints.modules[text("conv1d_", (5 * i) + (i / 3) + 5)] = module + ".after_pool";
  }
  return hints;
}

}  // namespace

int main(int argc, char** argv) try {
  require(argc == 7, "usage: compare_driver MODEL CHANNELS FOLDER train|infer|int8 BATCH THREADS");
  const auto channels = parse_value<Index>(argv[2]);
  const Path folder = argv[3];
  const auto batch = parse_value<Index>(argv[5]);
  const auto example = Safetensors::read_from(File::for_reading(folder / "example.safetensors"));
  const Tensor<float> inputs = example.read("inputs");
  const int threads = parse_value<int>(argv[6]);
  const Plan plan{.model = argv[1], .device = cpu_device({.threads = threads})};

  const double before = reset_peak_memory();
  Network<float> network =
      make_model(plan, {.format = {.channels = std::vector<std::string>(channels)},
                        .window = inputs.shape()[1],
                        .classes = example.entry("logits").shape[1]})
          .network;
  import_pytorch(network, folder / "state_dict.safetensors", import_hints(plan.model, example));
  if (std::string_view(argv[4]) == "int8") network.to(cpu_int8_device(threads));
  Json json = Json::object();
  json.set("version", network.device().name()).set("base_mb", before);
  if (std::string_view(argv[4]) == "train") {
    TrainOptions recipe = make_recipe(plan, batch);
    // The papers' optimisers, as the peers have.
    if (plan.model == "deepconvlstm") recipe.optimiser = rmsprop();
    if (plan.model == "dense-convlstm") recipe.optimiser = adadelta();
    if (plan.model == "activity-image") recipe.optimiser = sgd();
    serve(json, TrainingStep(network, recipe, batch));
  } else {
    InferenceStep step(network, Tensor<float>(inputs.view().slice(0, batch)));
    serve(json.set("logits", Json::array(step().values())), step);
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
