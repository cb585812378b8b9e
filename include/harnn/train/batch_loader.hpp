#pragma once

#include <harnn/backend/cpu/threads.hpp>
#include <harnn/data/windows.hpp>
#include <harnn/infer/model.hpp>
#include <harnn/train/options.hpp>

namespace harnn::detail {

/// Turns the trainer's windows into network inputs, on the host's threads. The result does not
/// depend on the number of threads, and is valid until the next call.
class BatchLoader {
 public:
  BatchLoader(const Model& model, const Scaling& scaling, const Windows& train,
              const TrainOptions& options, int threads)
      : train_(train),
        seed_(options.seed),
        augmentation_(options.augmentation),
        inputs_(model, scaling, std::min(options.batch, train.size()), threads),
        augmenters_(threads, Augmenter(options.augmentation, train.dataset().format, scaling,
                                       train.length())) {}

  Index capacity() const { return inputs_.capacity(); }

  /// The inputs of a share of a batch. Each window has the next random stream, so it does not
  /// matter which MPI process takes it.
  ConstView<float> augmented(std::span<const Index> batch, Share share, Index first_stream) {
    choose(batch, first_stream);
    // Mixup needs both windows of a pair, even if one belongs to another process.
    const Index first = blends_.empty() ? share.first : share.first / 2 * 2;
    const Index end = share.first + share.size;
    const Index count =
        (blends_.empty() ? end : std::min(round_up(end, 2), std::ssize(batch))) - first;
    const View<float> inputs = fill(count, [&](Index i, int thread) {
      auto& [place, random] = chosen_[first + i];
      return augmenters_[thread](place.window.samples.data(), random, place.before, place.after);
    });
    for (Index i = 0; !blends_.empty() && i + 1 < count; i += 2)
      blend(inputs.slice(i, 1).values(), inputs.slice(i + 1, 1).data(), blends_[first + i].share);
    return inputs.slice(share.first - first, share.size);
  }

  /// The targets of the last augmented batch, including other processes' parts.
  Targets targets() const { return {.labels = labels_, .blends = blends_}; }

  ConstView<float> plain(const Windows& windows, Share share) {
    return fill(share.size,
                [&](Index i, int /*thread*/) { return windows[share.first + i].samples.data(); });
  }

 private:
  /// Draws where each window is cut, and how much of its partner it takes.
  void choose(std::span<const Index> batch, Index first_stream) {
    chosen_.clear();
    labels_.clear();
    blends_.clear();
    for (const Index index : batch) {
      Random random(seed_, first_stream + std::ssize(chosen_), Purpose::augmentation);
      const Index step = train_.step();
      const Index offset = augmentation_.slide ? random.below(step) - (step / 2) : 0;
      chosen_.emplace_back(train_.slid(index, offset), random);
      labels_.push_back(chosen_.back().first.window.label);
    }
    if (augmentation_.mixup == 0) return;
    blends_.resize(batch.size());
    for (std::size_t i = 0; i + 1 < batch.size(); i += 2) {
      // This is close to the smaller side of a draw from Beta(alpha, alpha).
      const auto share =
          static_cast<float>(std::pow(chosen_[i].second.uniform(), 1 / augmentation_.mixup) / 2);
      blends_[i] = {.label = labels_[i + 1], .share = share};
      blends_[i + 1] = {.label = labels_[i], .share = share};
    }
  }

  static void blend(std::span<float> a, float* b, float share) {
    HARNN_SIMD
    for (std::size_t i = 0; i < a.size(); ++i) {
      const float moved = share * (b[i] - a[i]);
      a[i] += moved;
      b[i] -= moved;
    }
  }

  View<float> fill(Index count, const auto& window_at) {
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
  Augmentation augmentation_;
  InputBatch inputs_;
  /// One for each thread.
  std::vector<Augmenter> augmenters_;
  std::vector<std::pair<Windows::Surrounded, Random>> chosen_;
  std::vector<int> labels_;
  std::vector<Blend> blends_;
};

}  // namespace harnn::detail
