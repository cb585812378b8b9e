#pragma once

// Recordings that are handed on in pieces, so that a long one is never in memory whole.

#include <functional>
#include <memory>

#include <harnn/data/units.hpp>

namespace harnn::detail {

struct PieceOptions {
  /// The channels, units and rate to give. Its filters are not run.
  SignalFormat format{};
  double max_gap = 0.5;
  /// A recording whose files have up to this many bytes is read whole, which is a little faster.
  Index whole_up_to = 2 << 20;
  /// As in `TextOptions`.
  std::string units{};
  /// Is shared by all recordings of one read.
  std::shared_ptr<EarlierUnits> earlier = std::make_shared<EarlierUnits>();
};

struct RecordingPiece {
  /// Evenly spaced samples with their times.
  const Recording& recording;
  /// Whether its first sample follows the last of the piece before, and whether the first of the
  /// next piece will follow its last.
  bool continues = false;
  bool goes_on = false;
  /// Whether it is a whole recording that its format calls one trial.
  bool is_trial = false;
  /// Whether each of its stretches stands alone, and is never joined to another as one trial.
  bool precut = false;
};

using PieceSink = std::function<void(const RecordingPiece&)>;

}  // namespace harnn::detail
