// harnn bench.

#include <harnn/core/json.hpp>
#include <harnn/infer/stream.hpp>
#include <harnn/study/timing.hpp>

#include "common.hpp"

namespace harnn::cli {
namespace {

using detail::median_ms;

double time_stream(Model model, const Task& task, double seconds) {
  Stream stream(Classifier(std::move(model), {.format = task.format,
                                              .classes = std::vector<std::string>(task.classes)}),
                {.step = 1});
  const Tensor<float> samples = detail::normal_noise({task.window, task.format.width()});
  stream.push(samples.values(), [](const Prediction& /*prediction*/) {});
  Index next = 0;
  return median_ms(seconds,
                   [&] { stream.push(samples.view().slice(next++ % task.window, 1).values()); });
}

}  // namespace

int bench(const Arguments& arguments) {
  const Task task = task_from(arguments);
  const Plan plan = plan_from(arguments);
  detail::Json json = detail::Json::object();
  json.set("model", plan.model).set("device", plan.device.name()).set("batch", arguments.batch);
  Model model = make_model(plan, task);
  Network<float>& network = model.network;
  const bool trains = arguments.precision != "int8";
  if (trains) {
    const TrainOptions recipe = make_recipe(plan, arguments.batch);
    json.set("train_step_ms",
             median_ms(arguments.seconds, detail::TrainingStep(network, recipe, arguments.batch)));
  }
  json.set("infer_batch_ms",
           median_ms(arguments.seconds, detail::InferenceStep(network, arguments.batch)));
  json.set("infer_one_ms", median_ms(arguments.seconds, detail::InferenceStep(network, 1)));
  json.set("stream_sample_ms", time_stream(std::move(model), task, arguments.seconds));
  if (arguments.json) {
    std::cout << json.dump(true) << '\n';
    return 0;
  }
  std::cout << plan.model << " on " << plan.device.name() << ", batch " << arguments.batch
            << ", medians\n";
  for (const auto& [key, name] : {std::pair{"train_step_ms", "training step"},
                                  {"infer_batch_ms", "inference, a batch"},
                                  {"infer_one_ms", "inference, one window"},
                                  {"stream_sample_ms", "stream, one sample"}}) {
    if (!trains && std::string_view(key) == "train_step_ms") continue;
    std::cout << "  " << detail::pad_right(name, 24)
              << detail::pad_left(detail::fixed(json[key].number<double>(), 3), 10) << " ms\n";
  }
  return 0;
}

}  // namespace harnn::cli
