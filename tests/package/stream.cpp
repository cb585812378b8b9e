#include <harnn/deepconvlstm.hpp>

#include "stream.hpp"

int count_labels(const char* model, std::span<const float> samples) {
  int count = 0;
  harnn::Stream(harnn::Classifier::load(model))
      .push(samples, [&](const harnn::Prediction& /*prediction*/) { ++count; });
  return count;
}
