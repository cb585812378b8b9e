// harnn bench.

#include <harnn/core/stopwatch.hpp>
#include <harnn/infer/stream.hpp>
#include <harnn/io/json.hpp>

#include "common.hpp"

namespace harnn::cli {
namespace {

/// The median time of a call, over at least five calls and `seconds`, after two that warm up.
template <class Work>
double median_ms(double seconds, const Work& work) {
  work();
  work();
  std::vector<double> times;
  for (const detail::Stopwatch total; times.size() < 5 || total.seconds() < seconds;) {
    const detail::Stopwatch clock;
    work();
    times.push_back(1000 * clock.seconds());
  }
  std::ranges::sort(times);
  return times[times.size() / 2];
}

Tensor<float> noise(const Shape& shape) {
  Tensor<float> values(shape);
  Random random(0);
  for (float& value : values.values()) value = static_cast<float>(random.normal());
  return values;
}

/// Forward, loss, backward and the recipe's optimiser, with dropout on.
double time_training(Network<float> network, const TrainOptions& recipe,
                     const Arguments& arguments) {
  const Tensor<float> inputs = noise(network.input_shape().prepend(arguments.batch));
  std::vector<int> labels;
  for (Index i = 0; i < arguments.batch; ++i)
    labels.push_back(static_cast<int>(i % arguments.classes));
  Workspace workspace(network.device());
  CrossEntropy loss(recipe.loss);
  Optimiser optimiser(recipe.optimiser);
  return median_ms(arguments.seconds, [&] {
    network.backward(loss(network.forward(inputs, workspace), labels, workspace), workspace);
    optimiser.step(network, workspace);
    loss.value();
  });
}

double time_inference(const Network<float>& network, Index batch, double seconds) {
  const Tensor<float> inputs = noise(network.input_shape().prepend(batch));
  Tensor<float> logits(network.output_shape().prepend(batch));
  Workspace workspace(network.device());
  workspace.backend().freeze_weights();
  return median_ms(seconds, [&] { copy(network.infer(inputs, workspace), logits.view()); });
}

double time_stream(Model model, const Task& task, double seconds) {
  Stream stream(Classifier(std::move(model), {.format = task.format,
                                              .classes = std::vector<std::string>(task.classes)}),
                {.step = 1});
  const Tensor<float> samples = noise({task.window, task.format.width()});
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
  json.set("train_step_ms", time_training(make_model(plan, task).network,
                                          make_recipe(plan, arguments.batch), arguments));
  Model model = make_model(plan, task);
  json.set("infer_batch_ms", time_inference(model.network, arguments.batch, arguments.seconds));
  json.set("infer_one_ms", time_inference(model.network, 1, arguments.seconds));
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
    std::cout << "  " << detail::pad_right(name, 24)
              << detail::pad_left(detail::fixed(json[key].number<double>(), 3), 10) << " ms\n";
  }
  return 0;
}

}  // namespace harnn::cli
