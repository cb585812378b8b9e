#pragma once

// Import of a PyTorch state_dict that `safetensors.torch.save_file` wrote.

#include <harnn/io/pytorch/feature_order.hpp>
#include <harnn/io/pytorch/matching.hpp>
#include <harnn/nn/layers.hpp>
#include <harnn/nn/tracer.hpp>

namespace harnn {

struct PyTorchOptions {
  /// Which module is which layer, as in {"conv2d_1", "features.0"}. For one layer or direction of
  /// an nn.LSTM or nn.GRU, add its suffix: "rnn:l1_reverse". Where a layer stands for several
  /// modules, name a parameter: "attention_pool_1.score_weight". Layers that are not named take the
  /// other modules of their shape, in the natural order of their names.
  std::map<std::string, std::string> modules{};
  /// Whether the PyTorch model flattens its maps as they lie, with the filter as the slower index.
  /// Set it to false if it permutes them to channels-last first.
  bool filters_first = true;
  /// A batch of inputs, in this network's layout, and what the PyTorch model gives for it in
  /// `eval()` mode. The import must reproduce that, and it settles what the names and shapes leave
  /// open. Without these, the file's tensors "example.input" and "example.output" serve, if it has
  /// them.
  Tensor<float> example_input{};
  Tensor<float> example_output{};
};

namespace detail::pytorch {

class Import {
 public:
  Import(Network<float>& network, const Safetensors& file, const PyTorchOptions& options)
      : network_(network),
        file_(file),
        options_(options),
        trace_(trace_network(network, OpaqueLayers::pass_through)),
        input_(options.example_input),
        output_(options.example_output),
        matching_(network, needs_of(network, trace_), file, options.modules) {
    if (input_.size() == 0 && output_.size() == 0 && has("example.input")) {
      input_ = file.read("example.input");
      output_ = file.read("example.output");
    }
    const bool example = input_.size() > 0 || output_.size() > 0;
    require(
        !example || (input_.size() > 0 && input_.shape().drop_front() == network.input_shape() &&
                     output_.shape() == network.output_shape().prepend(input_.shape()[0])),
        "the example must be a batch of inputs of shape ", network.input_shape(),
        " and their outputs of shape ", network.output_shape(), ", got ", input_.shape(), " and ",
        output_.shape());
  }

  /// The network changes only if all is well.
  void run() {
    if (input_.size() > 0) {
      search();
      return;
    }
    constexpr const char* remedy =
        "; give an input and PyTorch's output for it in PyTorchOptions::example_input and "
        "example_output";
    require(matching_.doubt().empty(), matching_.doubt(), remedy,
            ", or name them in PyTorchOptions::modules");
    const FeatureOrders orders(trace_, options_.filters_first, 0);
    const Tensor<float> state = fill(orders);
    require(orders.doubts().empty(),
            "the network does not show whether PyTorch's tensor has its channels first or last at ",
            join(orders.doubts()), remedy);
    require_no_conflict(orders.conflict());
    copy(state.view(), network_.state());
  }

 private:
  bool has(const std::string& name) const {
    return std::ranges::count(file_.entries(), name, &Safetensors::Entry::name) > 0;
  }

  static void require_no_conflict(const std::string& layer) {
    require(layer.empty(), "no order of the weights makes ", layer,
            " compute what PyTorch does with its channels first");
  }

  /// The network's flat buffer, by the present matching.
  Tensor<float> fill(const FeatureOrders& orders) const {
    Tensor<float> state(network_.state().shape());
    std::vector<std::string> unused;
    for (const auto& entry : file_.entries()) {
      if (!entry.name.ends_with("num_batches_tracked") && !entry.name.starts_with("example."))
        unused.push_back(entry.name);
    }
    for (std::size_t i = 0; i < matching_.needs().size(); ++i) {
      for (const Slot& slot : matching_.needs()[i].slots) {
        if (slot.parameter.empty()) continue;
        const ParameterInfo& info = parameter_info(network_, slot.parameter);
        const std::string name = matching_.module(i)[slot.role];
        std::vector<float> values(info.shape.elements(), slot.absent.value_or(0));
        if (has(name) || !slot.absent) {
          if (!fits(file_.entry(name).shape, slot.role, info.shape))
            file_.require_shape(name, their_shape(slot.role, info.shape));
          values =
              in_our_order(with_our_axes(to_vector(file_.read(name).view()), slot.role, info.shape),
                           info.shape, orders.of(slot.parameter));
        }
        std::erase(unused, name);
        const auto target = state.values().subspan(info.offset, values.size());
        std::ranges::transform(values, target, target.begin(), std::plus{});
      }
    }
    std::ranges::sort(unused, natural_less);
    require(unused.empty(), "the network has no place for the tensor(s) ", join(unused));
    return state;
  }

  /// The largest difference from the example, as a share of its largest output.
  double example_error(Workspace<float>& workspace) const {
    const std::vector<float> ours = to_vector(network_.infer(input_, workspace));
    double worst = 0;
    double largest = 1e-30;
    for (std::size_t i = 0; const float theirs : to_vector(output_.view())) {
      const double difference = std::abs(ours[i++] - theirs);
      if (std::isnan(difference)) return std::numeric_limits<double>::infinity();
      worst = std::max(worst, difference);
      largest = std::max<double>(largest, std::abs(theirs));
    }
    return worst / largest;
  }

  /// Tries each reading of the layouts and the modules, and keeps that which gives the example
  /// best.
  void search() {
    constexpr double tolerance = 1e-4;
    constexpr int most_tries = 2000;
    Tensor<float> best(network_.state());
    const Tensor<float> before = best;
    Workspace<float> workspace(network_.device());
    double least = std::numeric_limits<double>::infinity();
    int tries = 0;
    std::string misfit;
    std::string conflict;
    const std::size_t doubts =
        std::min<std::size_t>(FeatureOrders(trace_, options_.filters_first, 0).doubts().size(), 8);
    do {
      // One choice can reveal another ambiguity, so this tries one more bit than the first pass
      // found.
      for (std::uint32_t choices = 0; choices < (doubts == 0 ? 1U : 2U << doubts); ++choices) {
        const FeatureOrders orders(trace_, options_.filters_first, choices);
        if (choices == 0) conflict = orders.conflict();
        if (!orders.conflict().empty()) continue;
        Tensor<float> state;
        try {
          state = fill(orders);
        } catch (const Error& error) {
          // Another matching may have a place for every tensor.
          if (misfit.empty()) misfit = error.what();
          break;
        }
        copy(state.view(), network_.state());
        const double error = example_error(workspace);
        copy(before.view(), network_.state());
        if (error < least) std::tie(least, best) = std::pair(error, std::move(state));
      }
    } while (matching_.next() && ++tries < most_tries);
    require(misfit.empty() || std::isfinite(least), misfit);
    if (least > tolerance) require_no_conflict(conflict);
    require(least <= tolerance || tries < most_tries,
            "too many modules have one shape to try every order of them, and the first ",
            most_tries,
            " orders do not give the example's output; name some of them in "
            "PyTorchOptions::modules");
    require(least <= tolerance,
            "the imported network does not give the example's output: it is off by ",
            fixed(100 * std::min(least, 1e6), 2),
            "% of the largest value. Check that both have the same layers, padding and "
            "activations, that PyTorch ran in eval() mode, "
            "and PyTorchOptions::filters_first and modules");
    copy(best.view(), network_.state());
  }

  Network<float>& network_;
  const Safetensors& file_;
  const PyTorchOptions& options_;
  Trace trace_;
  Tensor<float> input_;
  Tensor<float> output_;
  Matching matching_;
};

}  // namespace detail::pytorch

/// Fills a network with the weights of its PyTorch twin, made of nn.Linear, nn.Conv1d, nn.Conv2d,
/// nn.LSTM, nn.GRU, nn.BatchNorm, nn.LayerNorm, nn.MultiheadAttention and plain parameters. A
/// missing, extra or misshapen tensor is an error that names it. So is a doubt about which module
/// is which, or about a layout, unless an example settles it.
inline void import_pytorch(Network<float>& network, const Path& path,
                           const PyTorchOptions& options = {}) {
  const detail::File file = detail::File::for_reading(path);
  detail::within(detail::text(path), [&] {
    detail::pytorch::Import(network, detail::Safetensors::read_from(file), options).run();
  });
}

}  // namespace harnn
