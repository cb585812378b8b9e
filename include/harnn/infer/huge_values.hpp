#pragma once

#include <harnn/data/glitches.hpp>
#include <harnn/infer/classifier.hpp>

namespace harnn::detail {

/// Watches the raw samples that a classifier gets, and says where the worst glitch is.
class HugeValues {
 public:
  explicit HugeValues(const Classifier& classifier) : info_(classifier.info()) {}

  void add_sample(std::string_view recording, double time, const float* sample) {
    const Scaling& scaling = info_.scaling;
    // For a model without a bound, this is far beyond any motion.
    const float bound = scaling.bounded() ? scaling.bound : 1e4F;
    for (std::size_t c = 0; c < info_.format.channels.size(); ++c) {
      const float size = std::abs((sample[c] - scaling.offset[c]) * scaling.scale[c]);
      if (!(size > bound)) continue;
      ++count_;
      if (size <= largest_) continue;
      largest_ = size;
      place_ = describe_value(sample[c], info_.format.channels[c], time,
                              info_.format.rate.has_value(), recording);
    }
  }

  /// Counts a window on which the network has overflowed.
  void add_overflow() { ++overflows_; }

  /// Empty if there was nothing of either kind.
  std::string warning() const {
    std::vector<std::string> parts;
    if (count_ > 0)
      parts.push_back(text(count_,
                           " value(s) lie far beyond those of training, so the labels of their "
                           "windows mean little; after any resampling, the largest is ",
                           place_));
    if (overflows_ > 0)
      parts.push_back(text(overflows_, " window(s) make the network overflow, and have no label"));
    return join(parts, "; ");
  }

 private:
  const ClassifierInfo& info_;
  Index count_ = 0;
  Index overflows_ = 0;
  float largest_ = 0;
  std::string place_;
};

}  // namespace harnn::detail
