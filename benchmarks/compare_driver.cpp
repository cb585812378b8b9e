// harnn's side of compare.py: one measurement of one network, with the weights and inputs that the
// peers get. It prints JSON.

#include <harnn/io/pytorch.hpp>
#include <harnn/study/plan.hpp>
#include <harnn/study/timing.hpp>

#include "memory.hpp"

using namespace harnn;
using namespace harnn::detail;

int main(int argc, char** argv) try {
  require(argc == 7, "usage: compare_driver MODEL FOLDER train|infer BATCH THREADS SECONDS");
  const Path folder = argv[2];
  const auto batch = parse_value<Index>(argv[4]);
  const auto seconds = parse_value<double>(argv[6]);
  const auto example = Safetensors::read_from(File::for_reading(folder / "example.safetensors"));
  const Tensor<float> inputs = example.read("inputs");
  const Plan plan{.model = argv[1], .device = cpu_device({.threads = parse_value<int>(argv[5])})};
  // Any nine channels give the activity image its 36 rows.
  const Index channels = plan.model == "activity-image" ? 9 : inputs.shape()[2];

  const double before = reset_peak_memory();
  Network<float> network =
      make_model(plan, {.format = {.channels = std::vector<std::string>(channels)},
                        .window = inputs.shape()[1],
                        .classes = example.entry("logits").shape[1]})
          .network;
  import_pytorch(network, folder / "state_dict.safetensors");
  Json json = Json::object();
  json.set("version", plan.device.name());
  if (std::string_view(argv[3]) == "train") {
    TrainOptions recipe = make_recipe(plan, batch);
    if (plan.model == "activity-image") recipe.optimiser = sgd();
    json.set("ms", median_ms(seconds, TrainingStep(network, recipe, batch)));
  } else {
    InferenceStep step(network, Tensor<float>(inputs.view().slice(0, batch)));
    json.set("logits", Json::array(step().values())).set("ms", median_ms(seconds, step));
  }
  std::cout << json.set("peak_mb", resident_mb("VmHWM")).set("base_mb", before).dump() << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
