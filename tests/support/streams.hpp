#pragma once

#include <harnn/data/prepare.hpp>
#include <harnn/infer/stream.hpp>

#include "support.hpp"

namespace harnn::test {

/// The largest difference in probability between a stream, fed the data's one recording in random
/// chunks, and separate windows.
inline double stream_error(const Classifier& classifier, const Dataset& raw, Index step) {
  const Windows windows(conform(raw, classifier.info().format),
                        {.length = classifier.window(), .step = step, .keep_unlabelled = true});
  std::vector<float> separate;
  Predictor(classifier, 7)
      .predict_each(
          windows.size(), [&](Index i) { return windows[i].samples; },
          [&](Index /*i*/, const Prediction& p) {
            separate.insert(separate.end(), p.probabilities.begin(), p.probabilities.end());
          });

  std::vector<float> streamed;
  Stream stream(classifier, {.step = step});
  Random random(step);
  for (std::span<const float> left = raw.recordings.at(0).samples; !left.empty();) {
    const std::size_t count =
        std::min<std::size_t>(left.size(), raw.format.width() * random.below(50));
    stream.push(left.first(count), [&](const Prediction& p) {
      streamed.insert(streamed.end(), p.probabilities.begin(), p.probabilities.end());
    });
    left = left.subspan(count);
  }
  return relative_error(streamed, separate, 1);
}

}  // namespace harnn::test
