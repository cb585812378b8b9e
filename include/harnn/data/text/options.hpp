#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace harnn {

/// Whether blank rows part the repetitions of a movement. `automatic` says so if there is no time
/// column and the blocks between them are long and alike.
enum class BlankRows : std::uint8_t { automatic, ignore, split };
constexpr auto names(BlankRows /*unused*/) { return std::array{"auto", "ignore", "split"}; }

/// Overrides for the text reader's guesses. Each has a flag of the same name in the tool.
/// A column is named by its header or by its number from 1; "none" says that there is no such
/// column.
struct TextOptions {
  /// Any name that iconv knows.
  std::string encoding{};
  /// One character, "tab" or "space".
  std::string separator{};
  /// "." or ",".
  std::string decimal{};
  /// Lines before the header.
  std::optional<int> skip_lines{};
  /// 0 if there is no header.
  std::optional<int> header_rows{};
  /// Names for all columns, in place of the header's. "-" leaves one out.
  std::vector<std::string> columns{};
  std::string time_column{};
  std::string label_column{};
  std::string subject_column{};
  std::string recording_column{};
  /// Columns to read as channels, whatever they look like. Others are left out.
  std::vector<std::string> channel_columns{};
  /// "s", "ms", "us", "ns", "min", "h", "days", or "samples" for a mere count.
  std::string time_unit{};
  /// "dmy" or "mdy", for dates such as 01/02/2024.
  std::string date_order{};
  /// In Hz, for files that have no time column.
  std::optional<double> rate{};
  BlankRows blank_rows = BlankRows::automatic;
  /// Leaves out and counts the rows that cannot be read, where the first would be an error.
  bool skip_bad_rows = false;
  /// Where labels and subjects stand in the files' paths, such as "{subject}/{label}_*.csv"; or
  /// "none".
  std::string layout{};
  /// A file of intervals or marks. Without it, such files are found beside their recordings; "none"
  /// leaves those out.
  std::string labels{};
  /// What a label file's times count from the start of the recording: "s", "ms", "us", "ns", "min"
  /// or "samples". "clock" says that they are values of the recording's own time column.
  std::string label_time{};
  /// Seconds to add to a label file's times, as when a video began after the recording.
  double label_offset = 0;
  /// The ELAN tier or BORIS subject to take the labels from.
  std::string label_tier{};
  /// The channels' units, in place of those that are named or inferred: "acc*=g,gyro*=deg/s".
  std::string units{};

  // The rest have no flags.

  /// Reads the samples alone, as prediction does, so that no doubt about labels is an error.
  bool ignore_labels = false;
  /// Channels that no guess may leave out, such as those that a classifier needs.
  std::vector<std::string> keep_channels{};
  /// Is told the share of the bytes, from 0 to 1, that has been read.
  std::function<void(double)> on_progress{};
  /// `read_live_text` gives this its notes on units at once, since its input may never end.
  std::function<void(const std::string&)> on_note{};
  /// Not public API: gives the samples that harnn gave with format versions 1 and 2, faults and
  /// all, so that their models know their training data again, and their checkpoints resume.
  bool as_in_version_2 = false;
};

}  // namespace harnn
