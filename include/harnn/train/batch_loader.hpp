#pragma once

#include <harnn/backend/cpu/threads.hpp>
#include <harnn/data/windows.hpp>
#include <harnn/infer/model.hpp>
#include <harnn/train/options.hpp>

namespace harnn::detail {

/// Takes the trainer's windows to network inputs on the host's threads, whose number does not show
/// in the result. That result lasts until the next call.
class BatchLoader {
 public:
  BatchLoader(const Model& model, const Scaling& scaling, const Windows& train,
              const TrainOptions& options, int threads)
      : train_(train),
        seed_(options.seed),
        inputs_(model, scaling, std::min(options.batch, train.size()), threads),
        augmenters_(threads, Augmenter(options.augmentation, train.dataset().format, scaling,
                                       train.length())) {}

  Index capacity() const { return inputs_.capacity(); }

  /// Each window has the next random stream, so it does not matter which member of a team takes it.
  ConstView<float> augmented(std::span<const Index> indices, Index first_stream) {
    return fill(std::ssize(indices), [&](Index i, int thread) {
      Random random(seed_, first_stream + i, Purpose::augmentation);
      return augmenters_[thread](train_[indices[i]].samples.data(), random);
    });
  }

  ConstView<float> plain(const Windows& windows, Share share) {
    return fill(share.size,
                [&](Index i, int /*thread*/) { return windows[share.first + i].samples.data(); });
  }

 private:
  ConstView<float> fill(Index count, const auto& window_at) {
    constexpr Index worth_a_thread = 4;
    const Index threads = std::clamp<Index>(count / worth_a_thread, 1, std::ssize(augmenters_));
    cpu::parallel(static_cast<int>(threads), count, 1, [&](const cpu::Part& part) {
      for (Index i = part.first; i < part.last; ++i)
        inputs_.set(i, window_at(i, part.index), part.index);
    });
    return inputs_.first(count);
  }

  const Windows& train_;
  std::uint64_t seed_;
  InputBatch inputs_;
  /// One for each thread.
  std::vector<Augmenter> augmenters_;
};

}  // namespace harnn::detail
