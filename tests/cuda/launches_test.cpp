// What a warm step asks of the GPU, as the stand-ins count it.

#include <harnn/backend/cuda.hpp>
#include <harnn/study/timing.hpp>

#include "stand_ins.hpp"
#include "support/small_models.hpp"
#include "support/support.hpp"

using namespace harnn;
using test::gpu::state;

namespace {

/// Runs `step` until it is warm. The next call must then be one graph, whose size is returned.
long warm_launches(const std::function<void()>& step) {
  for (int i = 0; i < 4; ++i) step();
  const test::gpu::State before = state();
  step();
  CHECK(state().graph_launches - before.graph_launches == 1);
  CHECK(state().allocations == before.allocations);
  // Before the graph, the input and the step's scalars are each copied into place.
  CHECK(state().launches - before.launches <= 2);
  return state().graph_size + state().launches - before.launches;
}

/// Of a training step and of one window, for a model at its usual size.
std::pair<long, long> count_launches(const std::string& name, Index window) {
  const Plan plan{.model = name, .device = cuda_device({.autotune = false})};
  Model model = make_model(plan, {.format = {.channels = {"x"}}, .window = window, .classes = 6});
  detail::TrainingStep train(model.network, make_recipe(plan, 2), 2);
  detail::InferenceStep infer(model.network, 1);
  return {warm_launches([&] { train(); }), warm_launches([&] { infer(); })};
}

}  // namespace

TEST_CASE("a warm step is one graph of few launches, whatever the window's length", "[stand-ins]") {
  for (const auto& [name, most] :
       {std::pair{"deepconvlstm", 120}, {"res-bidir-lstm", 250}, {"compact", 120}}) {
    for (const Index window : {24, 128}) {
      const auto [training, inference] = count_launches(name, window);
      INFO(name << " on " << window << " samples: " << training << " and " << inference);
      CHECK(training <= most);
      CHECK(inference <= most / 4);
    }
  }
}

TEST_CASE("a warm epoch allocates nothing, waits once a step, and frees everything",
          "[stand-ins]") {
  // This makes the thread's stream, which stays.
  const Tensor<float> first({1}, cuda_device());
  const long alive = state().alive;
  for (const std::string& name : model_names()) {
    INFO(name);
    Plan plan = test::small_plan(name);
    plan.device = cuda_device({.autotune = false});
    plan.settings["epochs"] = "1";
    plan.settings["batch"] = "2";
    std::vector<test::gpu::State> after;
    plan.on_batch = [&](const BatchReport& /*report*/) {
      after.push_back(state());
      return after.size() < 6;
    };
    Split parts{.train = test::small_windows()};
    train_plan(plan, parts);
    CHECK(after.at(5).allocations == after[2].allocations);
    CHECK(after[5].waits - after[2].waits == 3);
    CHECK(after[5].graph_launches - after[2].graph_launches == 3);
    CHECK(after[5].pinned_uploads - after[2].pinned_uploads == 6);
  }
  CHECK(state().alive == alive);
}

TEST_CASE("replayed steps train as the CPU does, on every schedule and across a stop",
          "[stand-ins]") {
  using test::gpu::Schedule;
  const test::Scratch scratch;
  const auto weights = [&](const Device& device, bool stops) {
    // Dropout's counter and Adam's corrections and rate change with every step.
    Plan plan = test::small_plan("res-bidir-lstm");
    plan.device = device;
    plan.settings = {{"cells", "4"}, {"blocks", "1"}, {"layers", "1"},    {"epochs", "1"},
                     {"batch", "4"}, {"refit", "0"},  {"epsilon", "0.01"}};
    Split parts{.train = test::small_windows(1.4)};
    if (stops) {
      plan.on_batch = [](const BatchReport& report) { return report.windows_done < 12; };
      CHECK(train_plan(plan, parts, scratch / "checkpoint").history.ending == Ending::stopped);
      plan.on_batch = {};
    }
    const Training training = train_plan(plan, parts, scratch / "checkpoint", stops);
    std::vector<float> all = to_vector(training.classifier.network().state());
    all.push_back(static_cast<float>(training.history.epochs.at(0).loss));
    return all;
  };
  const std::vector<float> late = weights(cuda_device(), false);
  CHECK(test::relative_error(late, weights(cpu_device(), false)) < 1e-4);
  for (const Schedule schedule : {Schedule::early, Schedule::early_uploads, Schedule::late}) {
    state().schedule = schedule;
    CHECK(weights(cuda_device(), schedule == Schedule::late) == late);
  }
}
