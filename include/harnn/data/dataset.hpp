#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <harnn/core/tensor.hpp>
#include <harnn/signal/format.hpp>

namespace harnn {

/// The label of a sample whose activity is not known. Windows with it are not trained on or scored.
inline constexpr int unlabelled = -1;

/// Where a data set's publishers put a recording.
enum class Fold : std::uint8_t { train, validation, test };

namespace detail {

/// A few consecutive values of one channel, by which a copy of them can be known.
struct Landmark {
  std::uint64_t hash : 48;
  std::uint64_t channel : 16;
  /// The sample in the middle of them.
  Index sample;
};

/// What is known of a recording's samples as they were read, before they were converted, resampled
/// and filtered.
struct Origin {
  /// In the order of their samples.
  std::vector<Landmark> landmarks{};
  /// The recording's length when they were placed. If it has another now, they do not hold.
  Index length = -1;
  /// The channels whose sign the reader changed.
  std::vector<std::string> negated{};
};

/// The values of a channel that are no glitches.
struct SoundRange {
  float low = -std::numeric_limits<float>::infinity();
  float high = std::numeric_limits<float>::infinity();
};

}  // namespace detail

struct Recording {
  std::string name{};
  /// Empty if unknown.
  std::string subject{};
  /// [time, channels]. As read, a missing value is NaN.
  std::vector<float> samples{};
  /// One per sample: an index into the data set's classes, or `unlabelled`.
  std::vector<int> labels{};
  /// One per sample, in seconds. Empty if the samples are evenly spaced from 0.
  std::vector<double> times{};
  /// The samples, in rising order, that do not continue the one before. No window crosses a break.
  std::vector<Index> breaks{};
  Fold fold = Fold::train;
  /// Not public API.
  detail::Origin origin{};

  Index length() const { return std::ssize(labels); }

  /// The first sample of each unbroken stretch, and the one after its last.
  std::vector<std::pair<Index, Index>> stretches() const {
    std::vector<std::pair<Index, Index>> all;
    Index first = 0;
    for (const Index next : breaks) all.emplace_back(std::exchange(first, next), next);
    all.emplace_back(first, length());
    return all;
  }
};

/// Recordings with the same channels, rate and classes.
struct Dataset {
  std::string name{};
  SignalFormat format{};
  std::vector<std::string> classes{};
  /// The class that stands for no activity of interest, if there is one.
  std::optional<int> null_class{};
  std::vector<Recording> recordings{};
  /// The window that the publishers use, in samples, or 0.
  Index window = 0;
  /// Whether each stretch is a ready-made example, which may overlap its neighbours in truth.
  bool precut = false;
  /// Before merging and resampling; 0 stands for the samples as they are.
  Index rows_read = 0;
  /// What the reader understood, changed or left out. Those that start with "warning: " point to a
  /// likely mistake in the data.
  std::vector<std::string> notes{};
  /// Whether each recording is known to be one example, such as a gesture, whatever its length.
  bool trials = false;
  /// Not public API: the channels whose unit is not named, but shown by gravity.
  std::vector<std::string> inferred_units{};
  /// Not public API: the settings with which it was read and prepared, for a model's provenance.
  Settings preparation{};
  /// Not public API: for each channel that had glitches before it was resampled and filtered.
  std::map<std::string, detail::SoundRange, std::less<>> glitched{};

  Index samples() const {
    Index count = 0;
    for (const Recording& recording : recordings) count += recording.length();
    return count;
  }

  /// The time of a sample in seconds, or its number if the rate is unknown.
  double time(const Recording& recording, Index sample) const {
    return recording.times.empty() ? static_cast<double>(sample) / format.rate.value_or(1)
                                   : recording.times[sample];
  }
};

namespace detail {

inline constexpr const char* warning_prefix = "warning: ";

/// Adds `name` to a list in natural order, unless it is there or is empty.
inline void insert_name(std::vector<std::string>& names, const std::string& name) {
  if (name.empty() || std::ranges::find(names, name) != names.end()) return;
  names.insert(std::ranges::upper_bound(names, name, natural_less), name);
}

/// The place of `name` in `names`, where it is appended if it is new.
inline int intern(std::vector<std::string>& names, std::string_view name) {
  const auto index = std::ranges::find(names, name) - names.begin();
  if (index == std::ssize(names)) names.emplace_back(name);
  return static_cast<int>(index);
}

/// The given columns, in their order, of a matrix `width` wide.
inline std::vector<float> take_columns(const std::vector<float>& values, Index width,
                                       const std::vector<Index>& columns) {
  std::vector<float> taken;
  taken.reserve(values.size() / width * columns.size());
  for (Index row = 0; row < std::ssize(values); row += width) {
    for (const Index column : columns) taken.push_back(values[row + column]);
  }
  return taken;
}

/// Keeps the given columns of a matrix, and their names.
inline void keep_columns(std::vector<float>& values, std::vector<std::string>& names,
                         const std::vector<Index>& columns) {
  values = take_columns(values, std::ssize(names), columns);
  std::vector<std::string> kept;
  for (const Index column : columns) kept.push_back(names[column]);
  names = std::move(kept);
}

/// Adds a ready-made example to its subject's recording, and returns where its samples go.
inline float* add_example(Dataset& data, const std::string& subject, Fold fold, int label,
                          Index length) {
  auto recording = std::ranges::find_if(data.recordings, [&](const Recording& other) {
    return other.subject == subject && other.fold == fold;
  });
  if (recording == data.recordings.end()) {
    data.recordings.push_back({.name = "subject " + subject, .subject = subject, .fold = fold});
    recording = data.recordings.end() - 1;
  }
  const Index start = recording->length();
  if (start > 0) recording->breaks.push_back(start);
  recording->labels.resize(start + length, label);
  recording->samples.resize((start + length) * data.format.width());
  return recording->samples.data() + (start * data.format.width());
}

/// Calls `use(recording, sample, value)` for every `stride`-th finite value of a channel.
void each_value(const Dataset& data, Index channel, Index stride, const auto& use) {
  const Index width = data.format.width();
  Index i = 0;
  for (const Recording& recording : data.recordings) {
    for (; i < recording.length(); i += stride) {
      const float value = recording.samples[(i * width) + channel];
      if (std::isfinite(value)) use(recording, i, value);
    }
    i -= recording.length();
  }
}

/// Throws unless the sizes, labels and breaks of every recording agree with the data set.
inline void validate(const Dataset& data) {
  require(!data.format.channels.empty(), "the data set has no channels");
  require(
      !data.null_class || (*data.null_class >= 0 && *data.null_class < std::ssize(data.classes)),
      "the Null class is not one of the ", data.classes.size(), " classes");
  for (const Recording& recording : data.recordings) {
    const Index length = recording.length();
    require(std::ssize(recording.samples) == length * data.format.width(), "recording '",
            recording.name, "': ", length, " labels and ", data.format.width(), " channels need ",
            length * data.format.width(), " values, got ", recording.samples.size());
    require(recording.times.empty() || std::ssize(recording.times) == length, "recording '",
            recording.name, "': expected ", length, " times, got ", recording.times.size());
    for (const int label : recording.labels) {
      require(label >= unlabelled && label < std::ssize(data.classes), "recording '",
              recording.name, "': the label ", label, " is out of range for ", data.classes.size(),
              " classes");
    }
    for (const auto& [first, last] : recording.stretches()) {
      require(first < last || length == 0, "recording '", recording.name,
              "': breaks must rise and lie inside it, got ", first, " before ", last);
    }
  }
}

}  // namespace detail

/// The known subjects, in natural order.
inline std::vector<std::string> subjects(const Dataset& data) {
  std::vector<std::string> names;
  for (const Recording& recording : data.recordings) detail::insert_name(names, recording.subject);
  return names;
}

}  // namespace harnn
