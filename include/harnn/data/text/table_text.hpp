#pragma once

#include <harnn/data/text/options.hpp>
#include <harnn/data/text/table.hpp>

namespace harnn::detail {

/// Delimited text that is read a piece at a time. Every format of samples is turned into this, so
/// that one reader finds the times, labels and channels of them all.
struct TableText {
  /// The first piece, which shows the layout.
  std::string opening{};
  /// Gives each later piece, as whole lines, and then an empty one.
  std::function<std::string()> next = [] { return std::string(); };
  /// The user's, and what the format adds to them.
  TextOptions options{};
  FileFacts facts{};
  /// If set, rewrites each later piece as the opening has been rewritten.
  std::function<std::string(std::string_view)> rewrite{};
  /// The number that messages give the opening's first line. It is 0 if a format adds a header.
  Index first_line = 1;
  /// Whether the rows get times from `facts.start` and `facts.rate`.
  bool timed_by_facts = false;
  /// Shared with `next`, which may add to them.
  std::shared_ptr<std::vector<std::string>> notes = std::make_shared<std::vector<std::string>>();

  /// For a format that writes plain CSV itself.
  void set_plain_csv(bool has_header) {
    options.separator = ",";
    options.decimal = ".";
    options.skip_lines = 0;
    options.header_rows = has_header ? 1 : 0;
    first_line = has_header ? 0 : 1;
  }
};

/// Text as a field of the CSV that a format writes.
inline std::string quoted_field(std::string_view value) {
  std::string field = "\"";
  for (const char c : value) field.append(c == '"' ? 2 : 1, is_space(c) ? ' ' : c);
  return field + '"';
}

/// Thrown for a file that is sound, but holds no signal.
class NoSignal : public Error {
 public:
  using Error::Error;
};

}  // namespace harnn::detail
