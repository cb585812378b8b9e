#pragma once

// Knows samples again, whatever their file's name, their times and their labels, and also where a
// copy was cut short or has its columns in another order.
//
// Every 16 consecutive values of a channel have a hash, or every 64 where they are coarse. A value
// that repeats the one before does not count. Those with the smallest hashes are a
// recording's *landmarks*, so a copy has the same ones wherever it starts. A *fingerprint* is the
// smallest few of those, as in MinHash.

#include <bit>
#include <set>
#include <unordered_map>

#include <harnn/core/checksum.hpp>
#include <harnn/data/notes.hpp>

namespace harnn::detail {

/// 48 well-mixed bits.
constexpr std::uint64_t finish_hash(std::uint64_t sum) {
  sum = (sum ^ (sum >> 32U)) * 0x9E3779B97F4A7C15U;
  return ((sum ^ (sum >> 29U)) * 0xBF58476D1CE4E5B9U) >> 16U;
}

/// The hashes of one channel's latest values, and of all of them. Their signs do not count.
class RollingHash {
 public:
  void restart() { filled_ = 0; }

  /// Returns the hash and the middle sample of a landmark that ends here, if there is one below
  /// `threshold`.
  std::optional<std::pair<std::uint64_t, Index>> add(float value, Index sample,
                                                     std::uint64_t threshold) {
    const auto bits = std::bit_cast<std::uint32_t>(std::abs(value));
    whole_ = (whole_ * base) + bits;
    if (filled_ > 0 && bits == back(0)) return std::nullopt;
    short_ = (short_ * base) + bits - (back(short_span - 1) * weight<short_span>);
    long_ = (long_ * base) + bits - (back(long_span - 1) * weight<long_span>);
    values_[++count_ % long_span] = bits;
    samples_[count_ % long_span] = sample;
    ++filled_;
    const auto middle = [&](std::size_t span) {
      return samples_[(count_ - (span / 2)) % long_span];
    };
    if (filled_ >= short_span && finish_hash(short_) < threshold && is_fine())
      return std::pair(finish_hash(short_), middle(short_span));
    if (filled_ >= long_span && finish_hash(long_) < threshold && !is_fine() && is_irregular())
      return std::pair(finish_hash(long_), middle(long_span));
    return std::nullopt;
  }

  /// Empty if the values hardly ever changed.
  std::optional<std::uint64_t> whole() const {
    return count_ >= 8 ? std::optional(finish_hash(whole_)) : std::nullopt;
  }

 private:
  static constexpr std::size_t short_span = 16;
  static constexpr std::size_t long_span = 64;
  static constexpr std::uint64_t base = 0xD1342543DE82EF95U;
  /// Of the value that leaves a span.
  template <std::size_t Span>
  static constexpr std::uint64_t weight = [] {
    std::uint64_t power = 1;
    for (std::size_t i = 0; i < Span; ++i) power *= base;
    return power;
  }();

  std::uint32_t back(std::size_t steps) const { return values_[(count_ - steps) % long_span]; }

  /// Whether most of the short span's values differ. Few different values would recur by chance.
  bool is_fine() const {
    std::array<std::uint32_t, short_span> latest{};
    for (std::size_t i = 0; i < short_span; ++i) latest[i] = back(i);
    std::ranges::sort(latest);
    return std::ranges::unique(latest).size() <= short_span / 4;
  }

  /// Whether the long span is neither a ramp nor a flicker between two values.
  bool is_irregular() const {
    Index turns = 0;
    Index departures = 0;
    for (std::size_t i = 2; i < long_span; ++i) {
      turns += (back(i) < back(i - 1)) != (back(i - 1) < back(i - 2)) ? 1 : 0;
      departures += back(i) != back(i - 2) ? 1 : 0;
    }
    return turns >= 12 && departures >= 28;
  }

  std::array<std::uint32_t, long_span> values_{};
  std::array<Index, long_span> samples_{};
  std::uint64_t short_ = 0;
  std::uint64_t long_ = 0;
  std::uint64_t whole_ = 0;
  std::size_t count_ = 0;
  std::size_t filled_ = 0;
};

/// One in about 128 values, and more in a short recording. One that is too short or too still for
/// that gets a landmark for the whole of each channel.
inline std::vector<Landmark> find_landmarks(const Recording& recording) {
  std::vector<Landmark> found;
  if (recording.length() == 0) return found;
  const Index width = std::ssize(recording.samples) / recording.length();
  const std::uint64_t threshold =
      (std::uint64_t{1} << 48U) / std::clamp<Index>(std::ssize(recording.samples) / 48, 1, 128);
  std::vector<RollingHash> hashes(width);
  const auto add = [&](std::uint64_t hash, Index channel, Index sample) {
    found.push_back(
        {.hash = hash, .channel = static_cast<std::uint16_t>(channel), .sample = sample});
  };
  for (const auto& [first, last] : recording.stretches()) {
    for (RollingHash& hash : hashes) hash.restart();
    for (Index i = first; i < last; ++i) {
      for (Index c = 0; c < width; ++c) {
        const float value = recording.samples[(i * width) + c];
        if (std::isnan(value)) continue;
        if (const auto own = hashes[c].add(value, i, threshold)) add(own->first, c, own->second);
      }
    }
  }
  const bool too_few = found.size() < 12;
  for (Index c = 0; too_few && c < width; ++c) {
    if (const auto whole = hashes[c].whole()) add(*whole, c, recording.length() / 2);
  }
  std::ranges::sort(found, {}, &Landmark::sample);
  return found;
}

inline bool has_landmarks(const Recording& recording) {
  return recording.origin.length == recording.length();
}

/// To be called before the values are changed. Landmarks that are there already stay.
inline void add_landmarks(Dataset& data) {
  for (Recording& recording : data.recordings) {
    if (has_landmarks(recording)) continue;
    recording.origin.landmarks = find_landmarks(recording);
    recording.origin.length = recording.length();
  }
}

/// The origin of a recording that was made from `old`. `sources` has, in
/// rising order, the old sample that each new one stands for.
inline Origin moved_origin(const Recording& old, const std::vector<Index>& sources) {
  Origin origin = old.origin;
  origin.length = has_landmarks(old) && !sources.empty() ? std::ssize(sources) : -1;
  for (Landmark& landmark : origin.landmarks)
    landmark.sample = std::min(std::ranges::lower_bound(sources, landmark.sample) - sources.begin(),
                               origin.length - 1);
  return origin;
}

/// Keeps those of the given channels, which get their places in that list as numbers.
inline void keep_landmarks(Recording& recording, const std::vector<Index>& channels) {
  std::vector<Landmark> kept;
  for (Landmark landmark : recording.origin.landmarks) {
    landmark.channel = static_cast<std::uint16_t>(
        std::ranges::find(channels, static_cast<Index>(landmark.channel)) - channels.begin());
    if (landmark.channel < channels.size()) kept.push_back(landmark);
  }
  recording.origin.landmarks = std::move(kept);
}

/// Of landmarks that lie in that many samples.
inline Fingerprint fingerprint_of(std::span<const Landmark> landmarks, Index samples) {
  Fingerprint hashes;
  for (const Landmark& landmark : landmarks) hashes.push_back(landmark.hash);
  std::ranges::sort(hashes);
  hashes.erase(std::ranges::unique(hashes).begin(), hashes.end());
  hashes.resize(std::min<std::size_t>(hashes.size(), std::clamp<Index>(samples / 150, 24, 4096)));
  return hashes;
}

/// For each list of landmarks, the numbers of the fingerprints whose samples it shares. One hash
/// may agree by chance, and one channel because it is a counter. So a fingerprint counts once three
/// of its hashes are found, in two channels if the data has `channels` enough. With `together`,
/// they may be found in different lists.
inline std::vector<std::vector<Index>> find_fingerprints(
    std::span<const Fingerprint> fingerprints, std::span<const std::vector<Landmark>> lists,
    Index channels, bool together) {
  struct Evidence {
    std::set<std::uint64_t> hashes;
    std::set<Index> channels;
    std::set<Index> lists;
  };
  std::unordered_map<std::uint64_t, std::vector<Index>> owners;
  for (Index f = 0; f < std::ssize(fingerprints); ++f) {
    for (const std::uint64_t hash : fingerprints[f]) {
      // The first few are enough to show a copy, and thousands of copies must not take long.
      if (std::vector<Index>& own = owners[hash]; own.size() < 8) own.push_back(f);
    }
  }
  std::vector<std::vector<Index>> found(lists.size());
  std::map<Index, Evidence> evidence;
  for (Index k = 0; k < std::ssize(lists); ++k) {
    for (const Landmark& landmark : lists[k]) {
      const auto entry = owners.find(landmark.hash);
      if (entry == owners.end()) continue;
      for (const Index f : entry->second) {
        evidence[f].hashes.insert(landmark.hash);
        evidence[f].channels.insert(landmark.channel);
        evidence[f].lists.insert(k);
      }
    }
    if (together && k + 1 < std::ssize(lists)) continue;
    for (const auto& [f, own] : std::exchange(evidence, {})) {
      if (own.hashes.size() < std::min<std::size_t>(3, fingerprints[f].size()) ||
          std::ssize(own.channels) < (channels > 2 ? 2 : 1))
        continue;
      for (const Index list : own.lists) found[list].push_back(f);
    }
  }
  return found;
}

/// Empty unless some recordings share their samples. They must have their landmarks.
inline std::string copies_warning(const Dataset& data) {
  std::vector<Fingerprint> fingerprints;
  std::vector<std::vector<Landmark>> lists;
  for (const Recording& recording : data.recordings) {
    lists.push_back(recording.origin.landmarks);
    fingerprints.push_back(fingerprint_of(lists.back(), recording.length()));
  }
  // Each recording that repeats an earlier one, and the first of those.
  std::map<Index, Index> originals;
  const auto found =
      find_fingerprints(fingerprints, lists, std::ssize(data.format.channels), false);
  for (Index r = 0; r < std::ssize(found); ++r) {
    for (const Index other : found[r]) {
      if (other != r) originals.try_emplace(std::max(r, other), std::min(r, other));
    }
  }
  std::vector<std::string> pairs;
  for (const auto& [copy, original] : originals)
    pairs.push_back(
        text("'", data.recordings[copy].name, "' repeats '", data.recordings[original].name, "'"));
  if (pairs.empty()) return "";
  return text(warning_prefix, pairs.size(),
              " recording(s) are copies of others, in whole or in part: ", some_of(pairs),
              ". A copy in the test set makes the scores too good, so remove them");
}

}  // namespace harnn::detail
