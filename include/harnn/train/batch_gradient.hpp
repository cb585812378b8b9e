#pragma once

#include <algorithm>

#include <harnn/nn/loss.hpp>
#include <harnn/nn/network.hpp>

namespace harnn::detail {

/// Computes the gradient of a batch's loss. It splits the batch among the MPI processes. If a
/// process's activations would be large, it accumulates gradients over slices of its part. Dropout
/// masks, batch statistics and loss weights are those of the whole batch, so the pieces add up to
/// what one pass would give.
class BatchGradient {
 public:
  /// A slice's layers write about this much. Smaller ones would repack the weights too often.
  static constexpr Index usual_slice_bytes = 80 << 20;

  BatchGradient(Network<float>& network, Workspace<float>& workspace, const LossOptions& loss,
                ProcessGroup team = {}, Index slice_bytes = usual_slice_bytes)
      : network_(network),
        workspace_(workspace),
        loss_(loss),
        team_(std::move(team)),
        largest_slice_(largest_slice(slice_bytes)) {}

  /// The windows of a batch that this process takes. If the batch has fewer windows than there are
  /// processes, each takes all of it.
  Share share(Index batch) const {
    return shared(batch) ? even_share(batch, team_.rank(), team_.size()) : Share{.size = batch};
  }

  /// Leaves the gradient in the network. `inputs` are this process's part, and `targets` the whole
  /// batch's.
  void operator()(ConstView<float> inputs, Targets targets, std::uint64_t seed, Index step) {
    batch_ = std::ssize(targets.labels);
    const Share own = share(batch_);
    const Index slices = ((own.size - 1) / largest_slice_) + 1;
    earlier_loss_ = 0;
    for (Index k = 0; k < slices; ++k) {
      const Share slice = even_share(own.size, k, slices);
      const Index first = own.first + slice.first;
      if (k > 0) earlier_loss_ += loss_.value();
      network_.set_noise(seed, step);
      const auto logits = network_.forward(
          inputs.slice(slice.first, slice.size), workspace_,
          {.first = first, .batch = batch_, .team = shared(batch_) ? &team_ : nullptr});
      network_.backward(loss_.of_part(logits, targets, first, workspace_), workspace_);
      if (slices > 1) accumulate(k == 0, k + 1 == slices);
    }
    if (shared(batch_)) sum_over_team();
  }

  /// The loss of the last batch. This waits for the device and the other processes.
  double loss() { return finish_loss(start_loss()); }

  /// A batch's loss that is on its way from the device. Two can be under way at once.
  struct LossTicket {
    int slot = 0;
    Index batch = 0;
    double earlier_slices = 0;
  };

  LossTicket start_loss() {
    slot_ = 1 - slot_;
    workspace_.backend().start_read(loss_.on_device(), slot_);
    return {.slot = slot_, .batch = batch_, .earlier_slices = earlier_loss_};
  }

  double finish_loss(const LossTicket& ticket) {
    const double own = ticket.earlier_slices + workspace_.backend().finish_read(ticket.slot);
    return shared(ticket.batch) ? team_.sum(own) : own;
  }

 private:
  bool shared(Index batch) const { return team_.size() > 1 && batch >= team_.size(); }

  Index largest_slice(Index bytes) const {
    // Batch statistics need every window of the batch at once.
    if (std::ranges::count(network_.parameters(), Role::statistic, &ParameterInfo::role) > 0)
      return std::numeric_limits<Index>::max();
    Index values = network_.input_shape().elements();
    for (const LayerInfo& layer : network_.layers()) values += layer.output.elements();
    return std::max(bytes / (values * Index{sizeof(float)}), workspace_.backend().smallest_slice());
  }

  /// Adds a slice's gradients to those before it. The last sum goes to the network.
  void accumulate(bool first, bool last) {
    const View<float> fresh = network_.gradients();
    const View<float> total = reserve(total_, fresh.shape(), network_.device());
    const std::array<Term<float>, 2> terms{{{fresh}, {total}}};
    workspace_.backend().combine(std::span(terms).first(first ? 1 : 2), last ? fresh : total);
  }

  void sum_over_team() {
    const View<float> gradients = network_.gradients();
    if (&gradients.memory() == &host_memory) {
      team_.sum(gradients.values());
      return;
    }
    const View<float> staged = reserve(on_host_, gradients.shape());
    copy(gradients, staged);
    team_.sum(staged.values());
    copy(staged, gradients);
  }

  Network<float>& network_;
  Workspace<float>& workspace_;
  CrossEntropy<float> loss_;
  ProcessGroup team_;
  Index largest_slice_;
  Tensor<float> total_;
  Tensor<float> on_host_;
  Index batch_ = 0;
  double earlier_loss_ = 0;
  int slot_ = 0;
};

}  // namespace harnn::detail
