#pragma once

// Times both sides of a race on the GPU, and prints a row of a Markdown table.

#include <functional>

#include <harnn/backend/cuda.hpp>
#include <harnn/io/layout.hpp>
#include <harnn/nn/layers.hpp>

#include "../common.hpp"
#include "convolution.hpp"

namespace harnn::detail::cuda {

using Work = std::function<void()>;

inline const DeviceMemory& gpu_memory() { return DeviceMemory::of(0); }
/// The one that harnn's own work goes to.
inline cudaStream_t race_stream() { return *ThreadStreams::own().on(0); }

/// A handle on that stream.
class RaceDnn : public Dnn {
 public:
  RaceDnn() { check(cudnnSetStream(*this, race_stream()), "setting the stream"); }
};

/// The median of five rounds, each of 100 warm calls between two events, in microseconds.
inline double microseconds(const Work& work) {
  for (int i = 0; i < 10; ++i) work();
  std::array<float, 5> rounds{};
  for (float& round : rounds) round = time_on_gpu(race_stream(), 100, work);
  std::ranges::sort(rounds);
  return 1000.0 * rounds[2];
}

/// cuDNN's calls get a CUDA graph too, if they can be captured and that is faster.
inline double best_microseconds(const Work& work) {
  const double plain = microseconds(work);
  check(cudaStreamBeginCapture(race_stream(), cudaStreamCaptureModeThreadLocal), "capturing");
  bool whole = true;
  try {
    work();
  } catch (const Error& /*error*/) {
    whole = false;
  }
  cudaGraph_t graph = nullptr;
  cudaGraphExec_t executable = nullptr;
  whole = cudaStreamEndCapture(race_stream(), &graph) == cudaSuccess && whole &&
          cudaGraphInstantiateWithFlags(&executable, graph, 0) == cudaSuccess;
  const GraphExecutable owned(executable);
  if (graph != nullptr) cudaGraphDestroy(graph);
  cudaGetLastError();
  if (!whole) return plain;
  return std::min(plain, microseconds([&] {
                    check(cudaGraphLaunch(executable, race_stream()), "replaying a graph");
                  }));
}

/// Our layers with an input and an output gradient. A pass includes the copies of its input and its
/// result, which cuDNN's side is spared.
struct Ours {
  Ours(AnyLayer<float> layer, const Shape& batch, bool with_tf32)
      : tf32(with_tf32),
        network(batch.drop_front(), std::move(layer), {}, cuda_device({.tf32 = tf32})),
        workspace(network.device()),
        x(normal_noise(batch).to(network.device())),
        dy(normal_noise(network.output_shape().prepend(batch[0]), 1).to(network.device())),
        dx(batch, network.device()) {}

  ConstView<float> run(bool training) {
    if (!training) return network.infer(x, workspace);
    ConstView<float> y;
    workspace.backend().as_one_graph([&] {
      y = network.forward(x, workspace);
      network.backward(dy, workspace, dx);
    });
    return y;
  }

  Tensor<float> like(const Shape& shape) const { return Tensor<float>(shape, network.device()); }

  /// TF32 keeps 10 bits of each factor.
  void agree(ConstView<float> own, ConstView<float> theirs) const {
    require_agreement(own, theirs, tf32 ? 1e-2F : 1e-4F);
  }

  bool tf32;
  Network<float> network;
  Workspace<float> workspace;
  Tensor<float> x;
  Tensor<float> dy;
  Tensor<float> dx;
};

/// One row: our time against the best of cuDNN's ways that give our results.
class Race {
 public:
  Race(std::string title, Ours& ours, bool training)
      : title_(std::move(title)), ours_(ours), training_(training) {}

  /// `prepare` runs that way once, and returns the work to time. It throws if cuDNN does not
  /// support the way. `compare` throws if its results are not ours.
  void enter(const std::string& way, const std::function<Work()>& prepare, const Work& compare) {
    Work work;
    try {
      work = prepare();
      work();
    } catch (const Error& /*unsupported*/) {
      return;
    }
    try {
      compare();
    } catch (const Error& error) {
      disagreements_ += text(" **", way, ": ", error.what(), ".**");
      return;
    }
    if (const double time = best_microseconds(work); time < best_) {
      best_ = time;
      winner_ = way;
    }
  }

  /// False if some way disagreed, or none ran.
  bool print() {
    std::cout << "| " << title_ << " | " << (training_ ? "forward and backward" : "inference")
              << " | " << (ours_.tf32 ? "tf32" : "fp32") << " | ";
    if (winner_.empty()) {
      std::cout << "| | | none of cuDNN's ways gave our results";
    } else {
      const double own = microseconds([&] { ours_.run(training_); });
      std::cout << fixed(own, 1) << " | " << fixed(best_, 1) << " | " << fixed(best_ / own, 2)
                << " | " << winner_;
    }
    std::cout << disagreements_ << " |\n" << std::flush;
    return !winner_.empty() && disagreements_.empty();
  }

 private:
  std::string title_;
  Ours& ours_;
  bool training_;
  double best_ = std::numeric_limits<double>::infinity();
  std::string winner_;
  std::string disagreements_;
};

using TensorDescriptor =
    Owned<cudnnTensorDescriptor_t, cudnnCreateTensorDescriptor, cudnnDestroyTensorDescriptor>;

/// How cuDNN's side keeps its maps. They are rearranged before anything is timed.
struct MapsLayout {
  const char* name;
  bool channels_first;

  /// A flat copy on the host, from [batch, height, width, channels].
  Tensor<float> of(ConstView<float> maps) const {
    const std::vector<float> values = to_vector(maps);
    return {{maps.size()}, channels_first ? permuted(values, maps.shape(), {0, 3, 1, 2}) : values};
  }
};

inline constexpr std::array<MapsLayout, 2> maps_layouts{{{"NHWC", false}, {"NCHW", true}}};

}  // namespace harnn::detail::cuda
