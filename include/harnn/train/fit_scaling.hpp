#pragma once

// Fits a classifier's scaling, so that glitches in the training data do not move it.

#include <harnn/data/glitches.hpp>
#include <harnn/data/windows.hpp>
#include <harnn/signal/alignment.hpp>
#include <harnn/signal/scaling.hpp>

namespace harnn::detail {

/// The windows that hold no glitch. If that would cost a class half of its windows, the glitches
/// are something that the network must learn to live with, or even its signal, and all windows
/// stay.
inline Windows without_glitches(const Windows& windows, std::span<const SoundRange> ranges) {
  if (ranges.empty()) return windows;
  Windows sound = windows.where(
      [&](const Window& window) { return is_sound(window.samples.values(), ranges); });
  const bool most_stay =
      std::ranges::equal(windows.class_counts(), sound.class_counts(),
                         [](Index all, Index left) { return all == 0 || 2 * left > all; });
  return most_stay ? sound : windows;
}

/// Calls `use` with each aligned sample that the windows cover, once, unless it holds a glitch.
void each_sound_sample(const Windows& windows, const Alignment& alignment,
                       std::span<const SoundRange> ranges, const auto& use) {
  Window previous{.recording = -1, .samples = {}};
  Tensor<float> aligned({windows.length(), windows.channels()});
  for (Index i = 0; i < windows.size(); ++i) {
    const Window window = windows[i];
    if (!alignment.empty())
      alignment.apply(window.samples.data(), aligned.view().data(), windows.length(),
                      windows.channels());
    const ConstView<float> samples = alignment.empty() ? window.samples : aligned;
    const Index fresh = window.recording == previous.recording
                            ? std::min(window.start - previous.start, windows.length())
                            : windows.length();
    if (is_sound(window.samples.values(), ranges)) {
      use(samples.slice(windows.length() - fresh, fresh));
    } else {
      for (Index t = windows.length() - fresh; t < windows.length(); ++t) {
        if (is_sound(window.samples.slice(t, 1).values(), ranges)) use(samples.slice(t, 1));
      }
    }
    previous = window;
  }
}

/// Without a bound.
inline Scaling fit_scaling(const Windows& windows, const ScalingOptions& options,
                           const Alignment& alignment = {},
                           std::span<const SoundRange> ranges = {}) {
  ScalingFit fit(windows.channels());
  each_sound_sample(windows, alignment, ranges,
                    [&](ConstView<float> samples) { fit.add(samples); });
  return fit.result(options, windows.dataset().format.filtered_channels());
}

/// Four times the largest scaled value, which leaves room for harder motion and a turned sensor.
inline float bound_for(const Windows& windows, const Scaling& scaling, const Alignment& alignment,
                       std::span<const SoundRange> ranges) {
  float largest = 0;
  each_sound_sample(windows, alignment, ranges, [&](ConstView<float> samples) {
    for (const float* row = samples.data(); row < samples.data() + samples.size();
         row += scaling.scale.size()) {
      for (std::size_t c = 0; c < scaling.scale.size(); ++c)
        largest = std::max(largest, std::abs((row[c] - scaling.offset[c]) * scaling.scale[c]));
    }
  });
  return largest > 0 ? std::min(4 * largest, 1e30F) : 1;
}

}  // namespace harnn::detail
