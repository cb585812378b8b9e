// Single operations at batch 100, beside oneDNN's and the machine's ceiling. oneDNN picks its own
// memory formats, and converting to them is not timed. Outputs are compared first.

#include <chrono>
#include <dnnl.hpp>
#include <thread>

#include <harnn/backend/cpu/threads.hpp>
#include <harnn/nn/layers.hpp>

#include "ceiling.hpp"
#include "common.hpp"

using namespace harnn;
using namespace harnn::detail;

namespace {

using Tag = dnnl::memory::format_tag;
using Sizes = dnnl::memory::dims;

constexpr Index batch = 100;

/// One oneDNN primitive with its arguments.
class Peer {
 public:
  static dnnl::memory::desc layout(const Sizes& sizes, Tag tag = Tag::any) {
    return {sizes, dnnl::memory::data_type::f32, tag};
  }

  /// Version 2 takes an operation's description apart from its engine.
  template <class Primitive, class... Arguments>
  void create(const Arguments&... arguments) {
#if DNNL_VERSION_MAJOR >= 3
    const typename Primitive::primitive_desc description(engine_, arguments...);
#else
    const typename Primitive::primitive_desc description(typename Primitive::desc(arguments...),
                                                         engine_);
#endif
    primitive_ = Primitive(description);
    description_ = description;
  }

  /// Gives an argument a copy of `values`, which lie as `ours` says.
  void bind(int argument, const dnnl::memory::desc& ours, ConstView<float> values) {
    dnnl::memory from(ours, engine_, const_cast<float*>(values.data()));
    dnnl::memory& to = arguments_[argument] =
        dnnl::memory(description_.query_md(dnnl::query::exec_arg_md, argument), engine_);
    dnnl::reorder(from, to).execute(stream_, from, to);
    stream_.wait();
  }

  void operator()() {
    primitive_.execute(stream_, arguments_);
    stream_.wait();
  }

  void read(const dnnl::memory::desc& ours, View<float> values) {
    dnnl::memory to(ours, engine_, values.data());
    dnnl::reorder(arguments_[DNNL_ARG_DST], to).execute(stream_, arguments_[DNNL_ARG_DST], to);
    stream_.wait();
  }

 private:
  dnnl::engine engine_{dnnl::engine::kind::cpu, 0};
  dnnl::stream stream_{engine_};
  dnnl::primitive primitive_;
  dnnl::primitive_desc_base description_;
  std::unordered_map<int, dnnl::memory> arguments_;
};

/// `ours` fills `y`, which lies as `output` says.
template <class Ours>
void compare(benchmark::State& state, double flop, const Ours& ours, Tensor<float>& y, Peer& peer,
             const dnnl::memory::desc& output) {
  Tensor<float> theirs(y.shape());
  peer.bind(DNNL_ARG_DST, output, theirs);
  peer();
  peer.read(output, theirs);
  ours();
  require_agreement(y, theirs);
  // They take turns, so that a drift of the machine's speed hits both alike.
  std::vector<double> ratios;
  std::vector<double> times;
  while (state.KeepRunning()) {
    const double peer_ms = median_ms(0.02, peer);
    // oneDNN's threads go on spinning for a while.
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
    times.push_back(median_ms(0.02, ours));
    ratios.push_back(peer_ms / times.back());
    state.SetIterationTime(times.back() / 1000);
  }
  std::ranges::sort(ratios);
  std::ranges::sort(times);
  const double ms = times[times.size() / 2];
  state.counters = {{"GFLOP/s", flop / ms / 1e6},
                    {"share_of_ceiling", flop / ms / 1e6 / ceiling_gflops(cpu::default_threads())},
                    {"times_oneDNN", ratios[ratios.size() / 2]}};
}

std::unique_ptr<Backend<float>> frozen_backend() {
  auto backend = cpu_device().open<float>();
  backend->freeze_weights();
  return backend;
}

void dense(benchmark::State& state) {
  const auto [rows, features, units] =
      std::array{batch * state.range(0), state.range(1), state.range(2)};
  const Tensor<float> x = normal_noise({rows, features});
  const Tensor<float> weight = normal_noise({features, units}, 1);
  const Tensor<float> bias = normal_noise({units}, 2);
  Tensor<float> y({rows, units});
  Peer peer;
  peer.create<dnnl::inner_product_forward>(
      dnnl::prop_kind::forward_inference, Peer::layout({rows, features}),
      Peer::layout({units, features}), Peer::layout({units}), Peer::layout({rows, units}));
  peer.bind(DNNL_ARG_SRC, Peer::layout({rows, features}, Tag::ab), x);
  peer.bind(DNNL_ARG_WEIGHTS, Peer::layout({units, features}, Tag::ba), weight);
  peer.bind(DNNL_ARG_BIAS, Peer::layout({units}, Tag::a), bias);
  const auto backend = frozen_backend();
  compare(
      state, 2.0 * static_cast<double>(y.size() * features),
      [&] { backend->dense(x, {weight, bias}, Nonlinearity::none, y); }, y, peer,
      Peer::layout({rows, units}, Tag::ab));
}

void convolution(benchmark::State& state) {
  const KernelGeometry geometry{.kernel = {state.range(4), state.range(5)}};
  const Sizes in{batch, state.range(2), state.range(0), state.range(1)};
  const Sizes taps{state.range(3), in[1], geometry.kernel.height, geometry.kernel.width};
  const Sizes out{batch, taps[0], in[2] - taps[2] + 1, in[3] - taps[3] + 1};
  const Tensor<float> x = normal_noise({batch, in[2], in[3], in[1]});
  const Tensor<float> weight = normal_noise({taps[2], taps[3], taps[1], taps[0]}, 1);
  const Tensor<float> bias = normal_noise({taps[0]}, 2);
  Tensor<float> y({batch, out[2], out[3], out[1]});
  Peer peer;
  peer.create<dnnl::convolution_forward>(dnnl::prop_kind::forward_inference,
                                         dnnl::algorithm::convolution_auto, Peer::layout(in),
                                         Peer::layout(taps), Peer::layout({taps[0]}),
                                         Peer::layout(out), Sizes{1, 1}, Sizes{0, 0}, Sizes{0, 0});
  peer.bind(DNNL_ARG_SRC, Peer::layout(in, Tag::nhwc), x);
  peer.bind(DNNL_ARG_WEIGHTS, Peer::layout(taps, Tag::hwio), weight);
  peer.bind(DNNL_ARG_BIAS, Peer::layout({taps[0]}, Tag::a), bias);
  const auto backend = frozen_backend();
  compare(
      state, 2.0 * static_cast<double>(y.size() * weight.view().rows()),
      [&] { backend->convolve(geometry, x, {weight, bias}, Nonlinearity::none, y); }, y, peer,
      Peer::layout(out, Tag::nhwc));
}

/// Without peepholes, with the input projection.
void lstm(benchmark::State& state) {
  const auto [steps, features, cells] = std::array{state.range(0), state.range(1), state.range(2)};
  const Network layer({steps, features}, LSTM({.cells = cells}));
  const auto input_weight = layer.parameter("lstm_1.input_weight");
  const auto recurrent_weight = layer.parameter("lstm_1.recurrent_weight");
  const auto bias = layer.parameter("lstm_1.bias");
  const Tensor<float> x = normal_noise({batch, steps, features});
  Tensor<float> gates({batch, steps, 4 * cells});
  Tensor<float> y({batch, steps, cells});
  const dnnl::memory::desc none;
  Peer peer;
  peer.create<dnnl::lstm_forward>(
      dnnl::prop_kind::forward_inference, dnnl::rnn_direction::unidirectional_left2right,
      Peer::layout({steps, batch, features}, Tag::tnc), none, none,
      Peer::layout({1, 1, features, 4, cells}), Peer::layout({1, 1, cells, 4, cells}),
      Peer::layout({1, 1, 4, cells}, Tag::ldgo), Peer::layout({steps, batch, cells}, Tag::tnc),
      none, none);
  peer.bind(DNNL_ARG_SRC_LAYER, Peer::layout({steps, batch, features}, Tag::ntc), x);
  peer.bind(DNNL_ARG_WEIGHTS_LAYER, Peer::layout({1, 1, features, 4, cells}, Tag::ldigo),
            input_weight);
  peer.bind(DNNL_ARG_WEIGHTS_ITER, Peer::layout({1, 1, cells, 4, cells}, Tag::ldigo),
            recurrent_weight);
  peer.bind(DNNL_ARG_BIAS, Peer::layout({1, 1, 4, cells}, Tag::ldgo), bias);
  const auto backend = frozen_backend();
  const auto ours = [&] {
    backend->dense(x, {input_weight, bias}, Nonlinearity::none, gates);
    backend->lstm({recurrent_weight, {}}, {gates, {}, y, false, {}});
  };
  compare(state, 2.0 * static_cast<double>(gates.size() * (features + cells)), ours, y, peer,
          Peer::layout({steps, batch, cells}, Tag::ntc));
}

}  // namespace

int main(int argc, char** argv) {
  return run_benchmarks(argc, argv, [] {
    const auto add = [](const char* name, void (*function)(benchmark::State&),
                        const std::vector<std::string>& names) {
      return benchmark::RegisterBenchmark(name, function)
          ->ArgNames(names)
          ->UseManualTime()
          ->Unit(benchmark::kMillisecond)
          ->Iterations(7);
    };
    add("dense", dense, {"steps", "features", "units"})
        ->Args({8, 7232, 512})
        ->Args({112, 576, 512})
        ->Args({128, 56, 28});
    add("convolution", convolution, {"time", "sensors", "channels", "filters", "height", "width"})
        ->Args({24, 113, 1, 64, 5, 1})
        ->Args({20, 113, 64, 64, 5, 1})
        ->Args({124, 9, 64, 64, 5, 1})
        ->Args({153, 3, 64, 64, 3, 1})
        ->Args({151, 5, 64, 64, 1, 3})
        ->Args({36, 68, 1, 5, 5, 5})
        ->Args({8, 16, 5, 10, 5, 5});
    add("lstm", lstm, {"steps", "features", "cells"})
        ->Args({112, 128, 128})
        ->Args({128, 28, 28})
        ->Args({151, 192, 64});
  });
}
