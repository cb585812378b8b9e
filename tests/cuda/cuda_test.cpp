// What holds on the stand-ins and on a real GPU alike.

#include <harnn/backend/cuda.hpp>
#include <harnn/infer/evaluate.hpp>

#include "backend/devices.hpp"
#include "support/small_models.hpp"
#include "support/streams.hpp"

using namespace harnn;

const std::vector<Device>& test::devices_under_test() {
  // On the stand-ins, timing every algorithm of every shape would take minutes.
  const bool tunes = cuda_device().name().find("stand-in") == std::string::npos;
  static const std::vector<Device> devices{cuda_device({.autotune = tunes})};
  return devices;
}

TEST_CASE("every model trains and streams on CUDA, and its file serves the CPU", "[cuda]") {
  const test::Scratch scratch;
  const Windows windows = test::small_windows(0.7);
  for (const std::string& name : model_names()) {
    INFO(name);
    Plan plan = test::small_plan(name);
    plan.device = test::devices_under_test()[0];
    plan.settings["epochs"] = "1";
    Split parts{.train = windows};
    const Classifier trained = train_plan(plan, parts).classifier;
    trained.save(scratch / "model");
    CHECK(test::relative_error(
              classify(trained, windows).probabilities.values(),
              classify(Classifier::load(scratch / "model"), windows).probabilities.values()) <
          1e-4);
    CHECK(test::stream_error(Classifier::load(scratch / "model", plan.device),
                             simulate({.subjects = 1, .seconds = 0.1}), 3) < 1e-5);
  }
}

TEST_CASE("running out of memory is an error, after which the GPU still works", "[cuda]") {
  CHECK_ERROR(Tensor<float>({Index{1} << 44}, cuda_device()),
              "no memory is left for 70,368,744,177,664 bytes on the GPU");
  const Tensor<float> small({2}, {1, 2}, cuda_device());
  CHECK(to_vector(small.view()) == std::vector<float>{1, 2});
  CHECK_ERROR(small.values(), "cannot read device memory");
}
