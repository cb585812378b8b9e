// Our layers against the best that cuDNN offers, on the papers' shapes, as a Markdown table.
// Outputs and all gradients are compared before anything is timed. Without a GPU it says so and
// times nothing.

#include "gpu/their_lstm.hpp"

using namespace harnn;
using namespace harnn::detail;
using namespace harnn::detail::cuda;

namespace {

constexpr float one = 1;
constexpr float zero = 0;

struct Setting {
  Index batch;
  bool training;
  bool tf32;
};

bool race_lstm(const LstmStack& stack, Setting setting) {
  Sequential<> layers;
  const LSTMOptions options{.cells = stack.cells, .peepholes = true};
  for (int layer = 0; layer < stack.layers; ++layer)
    layers.add(stack.directions == 2 ? AnyLayer<float>(BiLSTM(options))
                                     : AnyLayer<float>(LSTM(options)));
  Ours ours(std::move(layers), {setting.batch, stack.steps, stack.features}, setting.tf32);
  Race race(text(stack.layers, stack.directions == 2 ? " x BiLSTM " : " x LSTM ", stack.cells,
                 " on ", ours.x.shape()),
            ours, setting.training);
  for (const auto& [algorithm, name] :
       {std::pair{CUDNN_RNN_ALGO_STANDARD, "standard"},
        {CUDNN_RNN_ALGO_PERSIST_STATIC, "persist-static"},
        {CUDNN_RNN_ALGO_PERSIST_STATIC_SMALL_H, "persist-static-small-h"},
        {CUDNN_RNN_ALGO_PERSIST_DYNAMIC, "persist-dynamic"}}) {
    for (const bool time_major : {true, false}) {
      std::unique_ptr<TheirLstm> theirs;
      const auto prepare = [&, way = algorithm]() -> Work {
        theirs = std::make_unique<TheirLstm>(ours, stack, way, time_major, setting.training);
        return [&] { theirs->run(); };
      };
      race.enter(text(name, time_major ? ", time-major" : ", batch-major"), prepare,
                 [&] { theirs->compare(ours); });
    }
  }
  return race.print();
}

/// One pass of a convolution, by the fastest of all engines that cuDNN suggests, nondeterministic
/// ones included.
class BestPlan {
 public:
  BestPlan(const ConvolutionProblem& problem, const ConvolutionData& data, bool tf32)
      : graph_(dnn_, problem), data_(data) {
    float least = std::numeric_limits<float>::infinity();
    ExecutionPlan best;
    for (const ExecutionPlan& plan :
         graph_.plans({.tf32 = tf32, .nondeterministic = true, .most_plans = 100})) {
      try {
        plan_ = plan;
        run();
        const float time = time_on_gpu(race_stream(), 10, [&] { run(); });
        if (time < least) best = plan;
        least = std::min(least, time);
      } catch (const Error& /*unusable*/) {
        continue;
      }
    }
    require(best.descriptor != nullptr, "cuDNN has no engine");
    plan_ = best;
  }

  void run() {
    plan_.execute(dnn_, data_, workspace_.reserve(divide_up(plan_.workspace_bytes, sizeof(float))));
  }

 private:
  RaceDnn dnn_;
  ConvolutionGraph graph_;
  ConvolutionData data_;
  ExecutionPlan plan_;
  Scratch workspace_{gpu_memory()};
};

/// Our layer also transposes its filter, adds a bias of 0 and sums that bias's gradient.
bool race_convolution(Extent maps, Index taps, Setting setting) {
  const KernelGeometry geometry{.kernel = {taps, 1}};
  Ours ours(Conv2D({.filters = 64, .kernel = geometry.kernel}),
            {setting.batch, maps.height, maps.width, 64}, setting.tf32);
  const Device& device = ours.network.device();
  Race race(text(geometry.kernel, " convolution on ", ours.x.shape()), ours, setting.training);
  for (const MapsLayout& layout : maps_layouts) {
    const auto as_filter = [&](ConstView<float> weight) {
      const Shape& shape = weight.shape();
      return layout.of(Tensor<float>({shape[3], shape[0], shape[1], shape[2]},
                                     permuted(to_vector(weight), shape, {3, 0, 1, 2})));
    };
    const Tensor<float> filter = as_filter(ours.network.parameter("conv2d_1.weight")).to(device);
    const Tensor<float> x = layout.of(ours.x).to(device);
    const Tensor<float> dy = layout.of(ours.dy).to(device);
    const Tensor<float> y = ours.like(dy.shape());
    const Tensor<float> dx = ours.like(x.shape());
    const Tensor<float> dfilter = ours.like(filter.shape());
    std::list<BestPlan> passes;
    const auto add = [&](ConvolutionPass pass, ConstView<float> in, ConstView<float> w,
                         ConstView<float> out) {
      passes.emplace_back(ConvolutionProblem{.pass = pass,
                                             .geometry = geometry,
                                             .input = ours.x.shape(),
                                             .output = ours.dy.shape(),
                                             .channels_first = layout.channels_first},
                          ConvolutionData{in.data(), w.data(), out.data(), nullptr}, setting.tf32);
    };
    const auto prepare = [&]() -> Work {
      add(ConvolutionPass::forward, x, filter, y);
      if (setting.training) add(ConvolutionPass::input_gradient, dx, filter, dy);
      if (setting.training) add(ConvolutionPass::filter_gradient, x, dfilter, dy);
      return [&] {
        for (BestPlan& pass : passes) pass.run();
      };
    };
    race.enter(text("autotuned, ", layout.name), prepare, [&] {
      ours.agree(layout.of(ours.run(setting.training)), y);
      if (!setting.training) return;
      ours.agree(layout.of(ours.dx), dx);
      ours.agree(as_filter(ours.network.gradient("conv2d_1.weight")), dfilter);
    });
  }
  return race.print();
}

/// Of maps [batch, height, width, channels].
class MapsDescriptor : public TensorDescriptor {
 public:
  MapsDescriptor(const Shape& shape, const MapsLayout& layout) {
    const auto format = layout.channels_first ? CUDNN_TENSOR_NCHW : CUDNN_TENSOR_NHWC;
    check(cudnnSetTensor4dDescriptor(*this, format, CUDNN_DATA_FLOAT, narrow(shape[0]),
                                     narrow(shape[3]), narrow(shape[1]), narrow(shape[2])),
          "describing a tensor");
  }
};

void enter_batch_norm(Race& race, Ours& ours, const MapsLayout& layout, Setting setting) {
  const Index channels = ours.x.shape().back();
  const RaceDnn dnn;
  const MapsDescriptor maps(ours.x.shape(), layout);
  const MapsDescriptor each({1, 1, 1, channels}, layout);
  const Tensor<float> input = layout.of(ours.x).to(ours.network.device());
  const Tensor<float> dy = layout.of(ours.dy).to(ours.network.device());
  Tensor<float> y = ours.like(input.shape());
  Tensor<float> dx = y;
  // The saved mean and inverse deviation, and the gradients of the weight and the bias.
  Tensor<float> vectors = ours.like({4, channels});
  const auto row = [&](Index k) { return vectors.view().slice(k, 1); };
  const auto own = [&](const char* name) {
    return ours.network.parameter(text("batch_norm_1.", name)).data();
  };
  const std::array p{own("weight"), own("bias"), own("running_mean"), own("running_variance")};
  const float* const x = input.view().data();
  for (const auto mode : {CUDNN_BATCHNORM_SPATIAL, CUDNN_BATCHNORM_SPATIAL_PERSISTENT}) {
    const Work infer = [&] {
      check(cudnnBatchNormalizationForwardInference(dnn, mode, &one, &zero, maps, x, maps,
                                                    y.view().data(), each, p[0], p[1], p[2], p[3],
                                                    1e-5),
            "batch norm");
    };
    const Work train = [&] {
      check(cudnnBatchNormalizationForwardTraining(dnn, mode, &one, &zero, maps, x, maps,
                                                   y.view().data(), each, p[0], p[1], 0.1, p[2],
                                                   p[3], 1e-5, row(0).data(), row(1).data()),
            "batch norm");
      check(cudnnBatchNormalizationBackward(dnn, mode, &one, &zero, &one, &zero, maps, x, maps,
                                            dy.view().data(), maps, dx.view().data(), each, p[0],
                                            row(2).data(), row(3).data(), 1e-5, row(0).data(),
                                            row(1).data()),
            "batch norm's gradient");
    };
    const auto compare = [&] {
      ours.agree(layout.of(ours.run(setting.training)), y);
      if (!setting.training) return;
      ours.agree(layout.of(ours.dx), dx);
      ours.agree(ours.network.gradient("batch_norm_1.weight"), row(2));
      ours.agree(ours.network.gradient("batch_norm_1.bias"), row(3));
    };
    race.enter(
        text(mode == CUDNN_BATCHNORM_SPATIAL ? "spatial, " : "spatial-persistent, ", layout.name),
        [&] { return setting.training ? train : infer; }, compare);
  }
}

bool race_batch_norm(const Shape& sample, Setting setting) {
  Ours ours(BatchNorm<>(), sample.prepend(setting.batch), false);
  Race race(text("batch norm on ", ours.x.shape()), ours, setting.training);
  for (const MapsLayout& layout : maps_layouts) enter_batch_norm(race, ours, layout, setting);
  return race.print();
}

bool race_softmax(Index rows, Index columns, Setting setting) {
  Ours ours(Softmax<>(), {setting.batch, rows, 1, columns}, false);
  const RaceDnn dnn;
  Race race(text("softmax on ", Shape{setting.batch * rows, columns}), ours, setting.training);
  for (const MapsLayout& layout : maps_layouts) {
    const MapsDescriptor maps(
        layout.channels_first ? ours.x.shape() : Shape{setting.batch * rows, 1, 1, columns},
        layout);
    const Tensor<float> x = layout.of(ours.x).to(ours.network.device());
    const Tensor<float> dy = layout.of(ours.dy).to(ours.network.device());
    Tensor<float> y = ours.like(x.shape());
    Tensor<float> dx = y;
    Work theirs = [&] {
      check(cudnnSoftmaxForward(dnn, CUDNN_SOFTMAX_ACCURATE, CUDNN_SOFTMAX_MODE_CHANNEL, &one, maps,
                                x.view().data(), &zero, maps, y.view().data()),
            "softmax");
      if (setting.training)
        check(cudnnSoftmaxBackward(dnn, CUDNN_SOFTMAX_ACCURATE, CUDNN_SOFTMAX_MODE_CHANNEL, &one,
                                   maps, y.view().data(), maps, dy.view().data(), &zero, maps,
                                   dx.view().data()),
              "softmax's gradient");
    };
    race.enter(
        text("accurate, ", layout.name), [&] { return theirs; },
        [&] {
          ours.agree(layout.of(ours.run(setting.training)), y);
          if (setting.training) ours.agree(layout.of(ours.dx), dx);
        });
  }
  return race.print();
}

/// The number of rows that failed.
int race_all(Setting setting) {
  int failures = 0;
  const auto count = [&](bool passed) { failures += passed ? 0 : 1; };
  for (const LstmStack& stack : std::initializer_list<LstmStack>{{8, 7232, 128},
                                                                 {112, 576, 128},
                                                                 {112, 576, 128, 2},
                                                                 {128, 28, 28, 1, 2},
                                                                 {128, 28, 28, 2, 2},
                                                                 {151, 192, 64, 2}})
    count(race_lstm(stack, setting));
  count(race_convolution({20, 113}, 5, setting));
  count(race_convolution({124, 9}, 5, setting));
  count(race_convolution({153, 3}, 3, setting));
  if (setting.tf32) return failures;
  count(race_batch_norm({151, 3, 64}, setting));
  count(race_batch_norm({128, 1, 28}, setting));
  count(race_softmax(1, 18, setting));
  count(race_softmax(453, 3, setting));
  return failures;
}

}  // namespace

int main() try {
  cudaDeviceProp properties{};
  try {
    const Device device = cuda_device();
    std::cout << device.name() << ", cuDNN " << cudnnGetVersion() << "\n\n";
    check(cudaGetDeviceProperties(&properties, 0), "asking for the GPU's properties");
  } catch (const Error& error) {
    std::cout << "skipped: " << error.what() << '\n';
    return 77;
  }
  std::cout << "| Layers | Pass | Precision | harnn, us | cuDNN, us | Speed-up | cuDNN's best |\n"
               "|---|---|---|---|---|---|---|\n";
  int failures = 0;
  for (const bool tf32 : {false, true}) {
    if (tf32 && properties.major < 8) continue;
    for (const Setting setting :
         {Setting{100, true, tf32}, {100, false, tf32}, {1, true, tf32}, {1, false, tf32}})
      failures += race_all(setting);
  }
  return failures == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
