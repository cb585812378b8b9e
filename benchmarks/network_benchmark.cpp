// Whole networks and the text reader: against the machine's ceiling, and against themselves at
// other sizes. Every ratio is taken within the run.

#include <harnn/backend/cpu/threads.hpp>
#include <harnn/data/read.hpp>
#include <harnn/deepconvlstm.hpp>

#include "ceiling.hpp"
#include "common.hpp"

using namespace harnn;
using namespace harnn::detail;

namespace {

template <class Work>
double time_ms(benchmark::State& state, Work&& work) {
  work();
  const Stopwatch clock;
  while (state.KeepRunning()) work();
  return 1000 * clock.seconds() / static_cast<double>(state.iterations());
}

struct Size {
  Index window;
  Index channels;
  Index batch;
  int threads = 0;
};

/// How many times as long DeepConvLSTM's training step takes at the second size as at the first.
/// They take turns, so that a drift of the machine's speed hits both.
double training_ratio(const Size& first, const Size& second) {
  const auto network = [](const Size& size) {
    return deepconvlstm({.window = size.window, .channels = size.channels, .classes = 18},
                        cpu_device({.threads = size.threads}));
  };
  std::array networks{network(first), network(second)};
  TrainingStep base(networks[0], deepconvlstm_recipe(), first.batch);
  TrainingStep other(networks[1], deepconvlstm_recipe(), second.batch);
  const auto seconds = [](TrainingStep& step) {
    const Stopwatch clock;
    step();
    return clock.seconds();
  };
  std::array<double, 5> ratios{};
  base();
  other();
  for (double& each : ratios) {
    const double before = seconds(base);
    const double during = seconds(other);
    each = 2 * during / (before + seconds(base));
  }
  std::ranges::sort(ratios);
  return ratios[ratios.size() / 2];
}

/// The paper's shape. The operations are counted as for direct convolution, so Winograd's algorithm
/// can take the share of the ceiling past 1.
void training_step(benchmark::State& state) {
  constexpr double gflop = 69;
  const double ceiling = ceiling_gflops(cpu::default_threads());
  reset_peak_memory();
  Network network = deepconvlstm({.window = 24, .channels = 113, .classes = 18});
  const double rate =
      1000 * gflop / time_ms(state, TrainingStep(network, deepconvlstm_recipe(), 100));
  state.counters = {{"GFLOP/s", rate},
                    {"ceiling", ceiling},
                    {"share", rate / ceiling},
                    {"peak_MB", resident_mb("VmHWM")}};
}

void training_scaling(benchmark::State& state) {
  while (state.KeepRunning()) {
    state.counters = {{"batch_x10", training_ratio({128, 9, 100}, {128, 9, 1000})},
                      {"window_x10", training_ratio({128, 9, 100}, {1280, 9, 100})},
                      {"two_threads", training_ratio({24, 113, 100, 2}, {24, 113, 100, 1})}};
  }
}

void stream(benchmark::State& state) {
  const Shape shape{state.range(0), state.range(1)};
  const Classifier classifier(deepconvlstm({.window = shape[0], .channels = shape[1], .classes = 6},
                                           cpu_device({.threads = 1})),
                              {.format = {.channels = std::vector<std::string>(shape[1])},
                               .classes = std::vector<std::string>(6)});
  const Tensor<float> window = normal_noise(shape);
  Predictor predictor(classifier);
  Stream live(classifier, {.step = 1});
  std::vector<float> streamed;
  live.push(window.values(), [&](const Prediction& p) {
    streamed.assign(p.probabilities.begin(), p.probabilities.end());
  });
  require_agreement({streamed, {6}}, {predictor.predict(window.values()).probabilities, {6}});

  const double separate = median_ms(0.5, [&] { predictor.predict(window.values()); });
  Index next = 0;
  state.counters["speedup"] = separate / time_ms(state, [&] {
                                live.push(window.view().slice(next++ % shape[0], 1).values());
                              });
}

/// A phone's log: milliseconds, six channels and a label.
Path write_log(Index rows) {
  Random random(0);
  std::string contents = "time_ms,acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z,label\n";
  for (Index row = 0; row < rows; ++row) {
    contents += text(20 * row);
    for (int channel = 0; channel < 6; ++channel)
      contents += text(',', fixed(random.uniform(-12, 12), 6));
    contents += row / 5000 % 2 == 0 ? ",walking\n" : ",sitting\n";
  }
  Path path = std::filesystem::temp_directory_path() /
              text("harnn-benchmark-", getpid(), '-', rows, ".csv");
  write_atomically(path, contents);
  return path;
}

/// On one core, from the file to a data set.
void read_text(benchmark::State& state) {
  // Both are larger than the cache.
  const std::array files{write_log(500'000), write_log(5'000'000)};
  // Without this glibc would keep the smaller file's memory between reads, but not the larger
  // one's.
  mallopt(M_MMAP_THRESHOLD, 1 << 17);
  const auto memory = [](const auto& work) {
    const double before = reset_peak_memory();
    work();
    return resident_mb("VmHWM") - before;
  };
  const auto reading = [&](int file) { return [&files, file] { read_dataset(files[file]); }; };
  const auto windows = [&](Index step) {
    return
        [&files, step] { Windows(read_dataset(files[1]), {.length = 128, .step = step}).size(); };
  };
  const double small = median_ms(1, reading(0));
  const double large = time_ms(state, reading(1));
  state.counters = {{"MB/s", static_cast<double>(file_size(files[1])) / large / 1000},
                    {"time_x10", large / small},
                    {"memory_x10", memory(reading(1)) / memory(reading(0))},
                    {"memory_overlap", memory(windows(1)) / memory(windows(128))}};
  for (const Path& file : files) remove(file);
}

}  // namespace

int main(int argc, char** argv) {
  return run_benchmarks(argc, argv, [] {
    const auto add = [](const char* name, void (*function)(benchmark::State&)) {
      return benchmark::RegisterBenchmark(name, function)
          ->UseRealTime()
          ->Unit(benchmark::kMillisecond);
    };
    add("training_step", training_step)->Iterations(10);
    add("training_scaling", training_scaling)->Iterations(1);
    add("stream", stream)->Args({24, 113})->Args({128, 9})->Iterations(2000);
    add("read_text", read_text)->Iterations(3);
  });
}
