// What only the stand-ins can see.

#include <csignal>
#include <numeric>
#include <sys/wait.h>
#include <thread>

#include <harnn/backend/cuda.hpp>
#include <harnn/io/layout.hpp>
#include <harnn/nn/layers.hpp>
#include <harnn/study/timing.hpp>

#include "blocks.hpp"
#include "cudnn_graph.hpp"
#include "memory.hpp"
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
  CHECK(WIFSIGNALED(status));
  CHECK(WTERMSIG(status) == SIGSEGV);
}

TEST_CASE("the stand-ins are column-major, and refuse invalid arguments", "[stand-ins]") {
  const detail::cuda::Blas blas;
  cublasSetStream(blas, *detail::cuda::ThreadStreams::own().on(0));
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
}

TEST_CASE("a convolution in NCHW gives what it does in NHWC", "[stand-ins]") {
  using namespace detail::cuda;
  const Device device = cuda_device();
  const Dnn dnn;
  cudnnSetStream(dnn, *ThreadStreams::own().on(0));
  const std::array shapes{Shape{2, 6, 5, 3}, Shape{7, 3, 2, 3}, Shape{2, 4, 4, 7}};
  const auto convolve = [&](bool channels_first) {
    std::vector<Tensor<float>> tensors;
    for (const Shape& shape : shapes) {
      std::vector<float> values(shape.elements());
      std::iota(values.begin(), values.end(), 0.0F);
      if (channels_first) values = detail::permuted(values, shape, {0, 3, 1, 2});
      tensors.push_back(Tensor<float>(shape, values).to(device));
    }
    ConvolutionGraph graph(dnn, {.geometry = {.kernel = {3, 2}},
                                 .input = shapes[0],
                                 .output = shapes[2],
                                 .channels_first = channels_first});
    const ExecutionPlan plan =
        std::ranges::min(graph.plans({}), {}, &ExecutionPlan::workspace_bytes);
    Tensor<float> workspace({plan.workspace_bytes + 1}, device);
    plan.execute(
        dnn,
        {tensors[0].view().data(), tensors[1].view().data(), tensors[2].view().data(), nullptr},
        workspace.view().data());
    return to_vector(tensors[2].view());
  };
  CHECK(convolve(true) == detail::permuted(convolve(false), shapes[2], {0, 3, 1, 2}));
}

TEST_CASE("the stand-ins' threads meet at barriers and shuffles, or fail", "[stand-ins]") {
  using namespace test::gpu;
  std::vector<float> seen(64);
  CHECK(run_blocks(2, 64, [&] {
    auto* const shared = static_cast<float*>(shared_memory(64 * sizeof(float)));
    const bool fresh = std::isnan(shared[threadIdx.x]);
    shared[threadIdx.x] = fresh ? shuffle_xor(~0U, static_cast<float>(threadIdx.x), 1, 1) : -1;
    barrier(2, "");
    seen[threadIdx.x] = shared[63 - threadIdx.x];
  }));
  CHECK(seen[0] == 62);
  CHECK(seen[63] == 1);
  CHECK_FALSE(run_blocks(1, 64, [] { barrier(threadIdx.x < 32 ? 1 : 2, ""); }));
  CHECK_FALSE(run_blocks(1, 64, [] {
    if (threadIdx.x != 5) barrier(1, "");
  }));
  CHECK_FALSE(run_blocks(1, 64, [] {
    if (threadIdx.x != 40) shuffle_xor(~0U, 0, 1, 1);
  }));
}

TEST_CASE("the stand-ins refuse to capture an allocation or a wait", "[stand-ins]") {
  const detail::cuda::Stream stream(unsigned{cudaStreamNonBlocking});
  void* block = nullptr;
  for (const bool allocates : {true, false}) {
    cudaGraph_t graph = nullptr;
    CHECK(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal) == cudaSuccess);
    CHECK((allocates ? cudaMalloc(&block, 4) : cudaStreamSynchronize(stream)) != cudaSuccess);
    CHECK(cudaStreamEndCapture(stream, &graph) == cudaErrorStreamCaptureInvalidated);
    cudaGetLastError();
  }
}

namespace {

/// Changes the stand-ins' settings until it goes.
class Pretending {
 public:
  template <class T>
  Pretending(T& setting, T value)
      : restore_([&setting, before = std::exchange(setting, value)] { setting = before; }) {}
  Pretending(const Pretending&) = delete;
  Pretending& operator=(const Pretending&) = delete;
  ~Pretending() { restore_(); }

 private:
  std::function<void()> restore_;
};

/// The output, and then the gradients.
std::vector<float> both_passes(AnyLayer<float> layer, const Device& device) {
  Network<float> network({6, 4}, std::move(layer), {}, device);
  Workspace<float> workspace(device);
  std::vector<float> results = to_vector(network.forward(test::noise({3, 6, 4}), workspace));
  network.backward(test::noise(network.output_shape().prepend(3), 1), workspace);
  std::ranges::copy(to_vector(network.gradients()), std::back_inserter(results));
  return results;
}

double error_on(const Device& device, const std::function<AnyLayer<float>()>& make) {
  return test::relative_error(both_passes(make(), device), both_passes(make(), cpu_device()));
}

AnyLayer<float> small_convolution() {
  return Conv1D({.filters = 8, .kernel = 3, .activation = Nonlinearity::relu});
}

}  // namespace

TEST_CASE("the LSTM's kernels need both of their barriers", "[stand-ins]") {
  for (const int skipped : {0, 1, 2}) {
    const Pretending without(state().skipped_barrier, skipped);
    CHECK((error_on(cuda_device(), [] { return LSTM({.cells = 9}); }) < 1e-5) == (skipped == 0));
  }
}

TEST_CASE("a convolution takes the fastest engine that is exact, repeats and fits", "[stand-ins]") {
  CHECK(error_on(cuda_device(), small_convolution) < 1e-5);
  CHECK(state().last_engine == 5);
  both_passes(small_convolution(), cuda_device({.autotune = false}));
  CHECK(state().last_engine == 4);
  both_passes(small_convolution(), cuda_device({.tf32 = true}));
  CHECK(state().last_engine == 1);
  CHECK(state().blas_tf32);
  const Pretending only(state().only_nondeterministic, true);
  CHECK_ERROR(both_passes(small_convolution(), cuda_device()), "the same result every time");
}

TEST_CASE("inference fuses bias and ReLU, and plans no backward pass", "[stand-ins]") {
  const Network<float> network({6, 4}, small_convolution(), {}, cuda_device());
  detail::InferenceStep infer(network, 1);
  const long plans = state().backward_plans;
  for (int i = 0; i < 4; ++i) infer();
  CHECK(state().backward_plans == plans);
  // The filter's transpose, the convolution, and the copy of its result.
  CHECK(state().graph_size == 3);
}

TEST_CASE("what cannot be captured is launched call by call", "[stand-ins]") {
  const Pretending refusing(state().cudnn_refuses_capture, true);
  const Network<float> network({6, 4}, small_convolution(), {}, cuda_device());
  detail::InferenceStep infer(network, 1);
  const long graphs = state().graph_launches;
  const std::vector<float> first = to_vector(infer().view());
  for (int i = 0; i < 4; ++i) CHECK(to_vector(infer().view()) == first);
  CHECK(state().graph_launches == graphs);
}

TEST_CASE("a library's failure is not blamed on the next kernel", "[stand-ins]") {
  const auto dense = [] { return Dense({.units = 3}); };
  state().fail_next_product = true;
  CHECK_ERROR(error_on(cuda_device(), dense), "cuBLAS: a matrix product failed");
  CHECK(error_on(cuda_device(), dense) < 1e-5);
  // Here the failure comes to light while a buffer is freed.
  const Network<float> network({4}, dense(), {}, cuda_device());
  state().fail_next_product = true;
  CHECK_ERROR(detail::InferenceStep(network, 1)(), "cuBLAS: a matrix product failed");
}

TEST_CASE("a GPU or a cuDNN that this build cannot use is refused at the start", "[stand-ins]") {
  CHECK_ERROR(cuda_device({.index = 2}), "there is no GPU 2");
  {
    const Pretending old(state().capability, 61);
    CHECK_ERROR(cuda_device(), "-DCMAKE_CUDA_ARCHITECTURES=61");
  }
  {
    const Pretending t4(state().capability, 75);
    CHECK(cuda_device().name() == "cuda (stand-in)");
    CHECK_ERROR(cuda_device({.tf32 = true}), "TF32 needs compute capability 8.0");
  }
  const Pretending old(state().cudnn_version, std::size_t{8907});
  CHECK_ERROR(cuda_device(), "needs cuDNN 9");
}

TEST_CASE("a device keeps to its own GPU, whichever is the thread's current one", "[stand-ins]") {
  for (const int index : {0, 1}) {
    const detail::cuda::OnDevice other(1 - index);
    CHECK(error_on(cuda_device({.index = index}), small_convolution) < 1e-5);
    int current = -1;
    cudaGetDevice(&current);
    CHECK(current == 1 - index);
  }
  const Tensor<float> first({2}, {1, 2}, cuda_device());
  CHECK(to_vector(first.to(cuda_device({.index = 1})).view()) == std::vector<float>{1, 2});
  const Network<float> network({2}, Dense({.units = 1}), {}, cuda_device());
  Workspace<float> elsewhere(cuda_device({.index = 1}));
  CHECK_ERROR(network.infer(test::noise({1, 2}), elsewhere), "on another device");
}

TEST_CASE("a thread's copy does not wait for another thread's work", "[stand-ins]") {
  const Network<float> network({6, 4}, small_convolution(), {}, cuda_device({.autotune = false}));
  Workspace<float> workspace(network.device());
  const Tensor<float> x = test::noise({1, 6, 4});
  std::vector<float> expected;
  for (int i = 0; i < 3; ++i) expected = to_vector(network.infer(x, workspace));
  const Tensor<float> other({2}, {1, 2}, network.device());
  const float before = state().clock;
  network.infer(x, workspace);
  std::thread([&] { to_vector(other.view()); }).join();
  CHECK(state().clock == before);
  // A workspace that moves to another thread still gives the same.
  std::vector<float> moved;
  std::thread([&] { moved = to_vector(network.infer(x, workspace)); }).join();
  CHECK(moved == expected);
}

TEST_CASE("no driver and no GPU are each a clear error", "[stand-ins]") {
  state().presence = cudaErrorInsufficientDriver;
  CHECK_ERROR(cuda_device(), "no NVIDIA driver");
  state().presence = cudaErrorNoDevice;
  CHECK_ERROR(cuda_device(), "sees no GPU");
  state().presence = cudaSuccess;
}
