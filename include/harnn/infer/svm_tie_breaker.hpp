#pragma once

#include <harnn/infer/stages.hpp>
#include <harnn/signal/features.hpp>

namespace harnn::detail {

struct SvmTieBreakerOptions {
  Shape window{};
  std::vector<Index> sources{};
  double rate = 0;
  Index classes = 0;
  double threshold = 0;

  void fields(auto&& visit) {
    visit("window", window);
    visit("sources", sources);
    visit("rate", rate);
    visit("classes", classes);
    visit("threshold", threshold);
  }
};

/// Energies and spreads span orders of magnitude, and a linear SVM does better on their logarithms.
/// A `floor` of 0 leaves a feature as it is.
inline double compress_feature(double value, double floor) {
  return floor > 0 ? std::log(std::abs(value) + floor) : value;
}

/// The second stage of DCNN+. It walks the classes by falling probability. While the leader is less
/// than `threshold` times as likely as the next, the linear SVM of that pair decides which of the
/// two stays in the lead.
class SvmTieBreaker final : public TieBreaker {
 public:
  static constexpr const char* type = "pairwise_svm";

  /// The index of the pair of classes a < b, in the order (0, 1), (0, 2), (1, 2), (0, 3), ...
  static Index pair_index(Index a, Index b) { return (b * (b - 1) / 2) + a; }

  /// The features are compressed by "floor" [561], and "centre" [561] is subtracted. "weight"
  /// [pairs, 561] and "bias" [pairs] then give a positive score for a pair's first class.
  explicit SvmTieBreaker(StageRecord record)
      : record_(std::move(record)),
        options_(from_settings<SvmTieBreakerOptions>(record_.settings)),
        features_(options_.window, options_.sources, options_.rate),
        floor_(tensor("floor", {InertialFeatures::count})),
        centre_(tensor("centre", {InertialFeatures::count})),
        weight_(tensor("weight", {pairs(), InertialFeatures::count})),
        bias_(tensor("bias", {pairs()})) {}
  SvmTieBreaker(const SvmTieBreaker&) = delete;
  SvmTieBreaker& operator=(const SvmTieBreaker&) = delete;
  ~SvmTieBreaker() override = default;

  StageRecord record() const override { return record_; }
  Shape window_shape() const override { return options_.window; }
  Index classes() const override { return options_.classes; }
  Index scratch_size() const override { return InertialFeatures::count + features_.scratch_size(); }

  int decide(const float* window, std::span<const float> probabilities,
             double* scratch) const override {
    const auto after = [&](int previous) {
      // The likeliest class that ranks below `previous`, with ties in the order of the classes.
      const auto rank = [&](int k) { return std::pair(probabilities[k], -k); };
      int best = -1;
      for (int k = 0; k < options_.classes; ++k) {
        if ((previous < 0 || rank(k) < rank(previous)) && (best < 0 || rank(k) > rank(best)))
          best = k;
      }
      return best;
    };
    int leader = after(-1);
    bool computed = false;
    for (int next = after(leader);
         next >= 0 && probabilities[leader] < options_.threshold * probabilities[next];
         next = after(next)) {
      if (!std::exchange(computed, true)) compute_features(window, scratch);
      leader = winner(std::min(leader, next), std::max(leader, next), scratch);
    }
    return leader;
  }

 private:
  Index pairs() const {
    require(options_.classes >= 2 && options_.classes <= 1000, "it needs 2 to 1,000 classes, got ",
            options_.classes);
    return pair_index(0, options_.classes);
  }

  const float* tensor(const char* name, const Shape& shape) const {
    const auto found = record_.tensors.find(name);
    require(found != record_.tensors.end() && found->second.shape() == shape, "expected a tensor '",
            name, "' of shape ", shape);
    return found->second.view().data();
  }

  void compute_features(const float* window, double* features) const {
    features_.compute(window, features, features + InertialFeatures::count);
    for (Index k = 0; k < InertialFeatures::count; ++k)
      features[k] = compress_feature(features[k], floor_[k]) - centre_[k];
  }

  int winner(int first, int second, const double* features) const {
    const Index pair = pair_index(first, second);
    double score = bias_[pair];
    for (Index k = 0; k < InertialFeatures::count; ++k) {
      score += weight_[(pair * InertialFeatures::count) + k] * features[k];
    }
    return score > 0 ? first : second;
  }

  StageRecord record_;
  SvmTieBreakerOptions options_;
  InertialFeatures features_;
  const float* floor_;
  const float* centre_;
  const float* weight_;
  const float* bias_;
};

inline const bool svm_tie_breaker_registered = register_stage<TieBreaker, SvmTieBreaker>();

}  // namespace harnn::detail
