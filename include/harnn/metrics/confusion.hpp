#pragma once

#include <optional>
#include <string>
#include <vector>

#include <harnn/core/config.hpp>
#include <harnn/core/error.hpp>

namespace harnn {

/// Counts of each true class (rows) against each predicted class (columns).
class Confusion {
 public:
  Confusion() = default;
  explicit Confusion(std::vector<std::string> classes, std::optional<int> null_class = {})
      : classes_(std::move(classes)),
        null_class_(null_class),
        counts_(classes_.size() * classes_.size()) {
    if (null_class) check(*null_class);
  }

  const std::vector<std::string>& classes() const { return classes_; }
  std::optional<int> null_class() const { return null_class_; }
  int size() const { return static_cast<int>(classes_.size()); }

  void add(int truth, int prediction, Index count = 1) {
    counts_[cell(truth, prediction)] += count;
  }
  Index operator()(int truth, int prediction) const { return counts_[cell(truth, prediction)]; }

  /// How often a class was true.
  [[gnu::noinline]] Index support(int truth) const {
    Index sum = 0;
    for (int k = 0; k < size(); ++k) sum += (*this)(truth, k);
    return sum;
  }

  /// How often a class was predicted.
  Index predicted(int prediction) const {
    Index sum = 0;
    for (int k = 0; k < size(); ++k) sum += (*this)(k, prediction);
    return sum;
  }

  [[gnu::noinline]] Index total() const {
    Index sum = 0;
    for (const Index count : counts_) sum += count;
    return sum;
  }

 private:
  void check(int label) const {
    detail::require(label >= 0 && label < size(), "confusion matrix: the label ", label,
                    " is out of range for ", size(), " classes");
  }

  std::size_t cell(int truth, int prediction) const {
    check(truth);
    check(prediction);
    return (classes_.size() * truth) + prediction;
  }

  std::vector<std::string> classes_;
  std::optional<int> null_class_;
  std::vector<Index> counts_;
};

namespace detail {

inline void add_counts(Confusion& sum, const Confusion& more) {
  for (int truth = 0; truth < sum.size(); ++truth) {
    for (int k = 0; k < sum.size(); ++k) sum.add(truth, k, more(truth, k));
  }
}

/// The mean of `runs` matrices on the same windows, from their sum. Its counts are rounded so that
/// each row still adds up to its class's support.
inline Confusion rounded_mean(const Confusion& sum, Index runs) {
  Confusion mean(sum.classes(), sum.null_class());
  for (int truth = 0; truth < sum.size(); ++truth) {
    for (int k = 0; k < sum.size(); ++k) mean.add(truth, k, sum(truth, k) / runs);
    const auto remainder = [&](int k) { return sum(truth, k) - (runs * mean(truth, k)); };
    for (Index left = (sum.support(truth) / runs) - mean.support(truth); left > 0; --left) {
      int largest = 0;
      for (int k = 1; k < sum.size(); ++k)
        largest = remainder(k) > remainder(largest) ? k : largest;
      mean.add(truth, largest);
    }
  }
  return mean;
}

}  // namespace detail

}  // namespace harnn
