// What only the stand-ins can see.

#include <csignal>
#include <sys/wait.h>

#include <harnn/backend/cuda.hpp>
#include <harnn/study/timing.hpp>

#include "resources.hpp"
#include "stand_ins.hpp"
#include "support/small_models.hpp"
#include "support/support.hpp"

using namespace harnn;
using test::gpu::state;

TEST_CASE("the host dies of reading device memory", "[stand-ins]") {
  const Tensor<float> tensor({4}, cuda_device());
  const pid_t child = fork();
  if (child == 0) {
    std::signal(SIGSEGV, SIG_DFL);
    _exit(static_cast<int>(*static_cast<const volatile float*>(tensor.view().data())));
  }
  int status = 0;
  waitpid(child, &status, 0);
  CHECK((WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV));
}

TEST_CASE("the stand-ins are column-major, and refuse invalid arguments", "[stand-ins]") {
  const detail::cuda::Blas blas;
  const Tensor<float> a({4}, {1, 2, 3, 4}, cuda_device());
  Tensor<float> c({2}, {10, 20}, cuda_device());
  const float two = 2;
  const auto product = [&](const float* left, int leading) {
    return cublasSgemm(blas, CUBLAS_OP_N, CUBLAS_OP_N, 2, 1, 2, &two, left, leading,
                       a.view().data(), 2, &two, c.view().data(), 2);
  };
  CHECK(product(a.view().data(), 2) == CUBLAS_STATUS_SUCCESS);
  CHECK(to_vector(c.view()) == std::vector<float>{34, 60});
  CHECK(product(a.view().data(), 1) == CUBLAS_STATUS_INVALID_VALUE);
  CHECK(product(a.view().data(), 3) == CUBLAS_STATUS_INVALID_VALUE);
  CHECK(product(&two, 2) == CUBLAS_STATUS_INVALID_VALUE);
  CHECK_ERROR(detail::cuda::MapsDescriptor({1, 0, 1, 1}), "cuDNN: describing a tensor failed");
}

TEST_CASE("no driver and no GPU are each a clear error", "[stand-ins]") {
  state().presence = cudaErrorInsufficientDriver;
  CHECK_ERROR(cuda_device(), "no NVIDIA driver");
  state().presence = cudaErrorNoDevice;
  CHECK_ERROR(cuda_device(), "sees no GPU");
  state().presence = cudaSuccess;
}

TEST_CASE("a warm step allocates nothing and waits once, and everything is freed", "[stand-ins]") {
  const long alive = state().alive;
  for (const std::string& name : model_names()) {
    INFO(name);
    const bool tf32 = name == "compact";
    Plan plan = test::small_plan(name);
    plan.device = cuda_device({.tf32 = tf32});
    plan.settings["epochs"] = "1";
    plan.settings["batch"] = "4";
    std::vector<test::gpu::State> after;
    plan.on_batch = [&](const BatchReport& /*report*/) {
      after.push_back(state());
      return after.size() < 5;
    };
    Split parts{.train = test::small_windows()};
    carry_out(plan, parts);
    CHECK(after.at(4).allocations == after[0].allocations);
    // These two have operations without a CUDA kernel, which wait for a copy to the host.
    const bool all_on_gpu = !detail::is_one_of(name, {"tinyhar", "inception-time"});
    CHECK((after[4].waits - after[0].waits == 4) == all_on_gpu);
    CHECK(after[4].pinned_uploads - after[0].pinned_uploads == 8);
    CHECK((state().blas_tf32 == tf32 && state().dnn_tf32 == tf32));
  }
  CHECK(state().alive == alive);
}
