#pragma once

// Chooses how cuDNN runs each pass of each convolution, when that pass is first needed.

#include "cudnn_graph.hpp"
#include "dispatcher.hpp"

namespace harnn::detail::cuda {

/// The milliseconds that one call of `work` keeps the stream busy.
template <class Work>
float time_on_gpu(cudaStream_t stream, int repeats, const Work& work) {
  const Event start(unsigned{cudaEventDefault});
  const Event stop(unsigned{cudaEventDefault});
  check(cudaEventRecord(start, stream), "timing");
  for (int i = 0; i < repeats; ++i) work();
  check(cudaEventRecord(stop, stream), "timing");
  check(cudaEventSynchronize(stop), "timing");
  float total = 0;
  check(cudaEventElapsedTime(&total, start, stop), "timing");
  return total / static_cast<float>(repeats);
}

class Convolutions {
 public:
  Convolutions(Dispatcher& dispatcher, const Memory& memory, EngineFilter filter, bool autotune)
      : dispatcher_(dispatcher),
        memory_(memory),
        filter_(filter),
        autotune_(autotune),
        workspace_(memory) {}

  /// With a bias in `data`, a forward pass adds it and applies `f`.
  void run(ConvolutionProblem problem, const ConvolutionData& data,
           Nonlinearity f = Nonlinearity::none) {
    for (std::size_t k = 0; k < data.size(); ++k) {
      const auto address = reinterpret_cast<std::uintptr_t>(data[k]) | 16U;
      problem.alignments[k] = static_cast<Index>(address & (~address + 1));
    }
    auto choice = std::ranges::find_if(
        choices_, [&](const Choice& known) { return known.problem == problem && known.f == f; });
    if (choice == choices_.end()) {
      Choice fresh{.problem = problem, .f = f};
      dispatcher_.directly([&](const Queue& queue) { choose(queue, fresh, data); });
      choice = choices_.insert(choices_.end(), std::move(fresh));
    }
    dispatcher_.submit(execute, dispatcher_.dnn(), &*choice, data,
                       workspace_.reserve(floats_for(choice->plan)));
  }

 private:
  static constexpr Index most_workspace_bytes = Index{1} << 30U;

  struct Choice {
    ConvolutionProblem problem;
    Nonlinearity f;
    std::list<ConvolutionGraph> graphs{};
    ExecutionPlan plan{};
  };

  static Index floats_for(const ExecutionPlan& plan) {
    return divide_up(plan.workspace_bytes, sizeof(float));
  }

  /// A kernel of ours does whatever the plan does not fuse.
  static void execute(const Queue& queue, cudnnHandle_t dnn, const Choice* choice,
                      ConvolutionData data, float* workspace) {
    choice->plan.execute(dnn, data, workspace);
    const bool fused = choice->plan.has_bias;
    if (data[3] == nullptr || (fused && choice->f <= Nonlinearity::relu)) return;
    const Shape& shape = choice->problem.output;
    auto* const y = const_cast<float*>(data[2]);
    activate(queue, choice->f, y, fused ? nullptr : data[3],
             {shape.elements() / shape[3], shape[3]}, y);
  }

  std::vector<ExecutionPlan> candidates(Choice& choice, bool with_bias) const {
    std::vector<ExecutionPlan> plans;
    for (const bool fused : {true, false}) {
      if (fused && !with_bias) continue;
      ConvolutionProblem problem = choice.problem;
      problem.bias = fused;
      problem.relu = fused && choice.f == Nonlinearity::relu;
      std::ranges::copy(choice.graphs.emplace_back(dispatcher_.dnn(), problem).plans(filter_),
                        std::back_inserter(plans));
    }
    std::erase_if(plans,
                  [](const auto& plan) { return plan.workspace_bytes > most_workspace_bytes; });
    return plans;
  }

  /// Each plan is tried on the pass's own tensors, whose result is about to be overwritten anyway.
  /// One that fails, or whose workspace does not fit in memory, gives way to the next.
  void choose(const Queue& queue, Choice& choice, const ConvolutionData& data) {
    std::string failure = "it has none that gives the same result every time";
    ExecutionPlan best;
    float least = std::numeric_limits<float>::infinity();
    Scratch trial(memory_);
    for (const ExecutionPlan& plan : candidates(choice, data[3] != nullptr)) {
      try {
        choice.plan = plan;
        float* const workspace = trial.reserve(floats_for(plan));
        const auto once = [&] { execute(queue, dispatcher_.dnn(), &choice, data, workspace); };
        if (!autotune_) return;
        once();
        if (const float time = time_on_gpu(queue.stream, 3, once); time < least) {
          least = time;
          best = plan;
        }
      } catch (const Error& error) {
        failure = error.what();
      }
    }
    require(best.descriptor != nullptr, "cuDNN has no usable algorithm for a ",
            choice.problem.geometry.kernel, " convolution of ", choice.problem.input, ": ",
            failure);
    choice.plan = best;
  }

  Dispatcher& dispatcher_;
  const Memory& memory_;
  EngineFilter filter_;
  bool autotune_;
  Scratch workspace_;
  std::list<Choice> choices_;
};

}  // namespace harnn::detail::cuda
