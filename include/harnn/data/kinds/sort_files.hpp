#pragma once

// Stage 2 of reading: what each file is, told before any is read as a signal.

#include <harnn/data/files/find.hpp>
#include <harnn/data/formats/open.hpp>
#include <harnn/data/formats/sensor_logger.hpp>
#include <harnn/data/kinds/binary_formats.hpp>
#include <harnn/data/labels/read_labels.hpp>
#include <harnn/data/text/table_reader.hpp>

namespace harnn::detail {

/// The files that are read. All others are left out with a note.
struct SortedFiles {
  std::vector<Source> signals;
  std::vector<Source> labels;
};

class FileSorter {
 public:
  FileSorter(const FoundFiles& found, const TextOptions& options, Notes& notes)
      : options_(options), notes_(notes) {
    for (const Source& source : found.sources) {
      if (is_named_by_sensor(source)) app_folders_.insert(source.folder());
      if (is_delimited(source)) delimited_.insert(source.folder() + source.stem());
    }
    const bool given = !options.labels.empty() && options.labels != "none";
    for (const Source& source : found.sources) {
      std::error_code error;
      if (given &&
          std::filesystem::equivalent(to_path(source.path), to_path(options.labels), error))
        continue;
      within(source.path, [&] { sort(source, found.sources.size() == 1 && source.named); });
    }
    find_platforms(found.sources, sorted_.signals);
    if (given) sorted_.labels.push_back(source_on_disk(to_path(options.labels)));
    if (given) sorted_.labels.back().named = true;
    require(!sorted_.signals.empty(), found.name,
            " holds no file of samples, and is no known data set",
            first_reason_.empty()
                ? "; harnn reads .csv, .tsv, .txt, .dat, .log, .json, .jsonl, .npy, .ts and .zip"
                : "; ",
            first_reason_);
  }

  SortedFiles take() { return std::move(sorted_); }

 private:
  static bool is_delimited(const Source& source) {
    return is_one_of(source.extension(), {".csv", ".tsv", ".txt", ".dat", ".log"});
  }

  void leave_out(const Source& source, const std::string& reason, bool telling = true) {
    notes_.leave_out(source.name, reason);
    if (telling && first_reason_.empty()) first_reason_ = source.name + ": " + reason;
  }

  /// A file that is `alone` was named by the user, so any fault in it is an error.
  void sort(const Source& source, bool alone) {
    const std::string start = read_bytes(source.open(), 64);
    if (const std::string format = describe_unread_format(source, start); !format.empty()) {
      require(!alone, "this is ", format);
      leave_out(source, format);
    } else if (alone) {
      const std::string own = describe_own_file(opening_of(source));
      require(own.empty(), "this is no recording, but ", own);
      sorted_.signals.push_back(source);
    } else if (!source.named && !is_delimited(source) &&
               !is_one_of(source.extension(), {".json", ".jsonl", ".ndjson", ".npy", ".labels"})) {
      leave_out(source, "not a table of samples", false);
    } else if (names_metadata(source)) {
      leave_out(source, "metadata", false);
    } else if (start.size() < 64 && trim(start).empty()) {
      leave_out(source, "the file is empty");
    } else if (const char* const reason = side_sensor(source)) {
      leave_out(source, reason, false);
    } else {
      sort_by_contents(source);
    }
  }

  /// "light.csv" is a sensor beside "Accelerometer.csv", but may be a class anywhere else.
  const char* side_sensor(const Source& source) const {
    const bool kept = std::ranges::any_of(options_.keep_channels, [&](const std::string& name) {
      return lower(name).starts_with(source.stem());
    });
    return app_folders_.contains(source.folder()) && !kept && !source.named
               ? side_sensor_reason(source.stem())
               : nullptr;
  }

  /// Empty if it is not text. What is wrong with it is reported when it is tried as a signal.
  std::string opening_of(const Source& source) const {
    try {
      const ByteReader read = open_plain(source);
      return TextStream(source_in_memory("", read_bytes(read, 1 << 15)).open(), options_.encoding)
          .next();
    } catch (const Error&) {
      return "";
    }
  }

  /// Empty unless harnn wrote the file. Its predictions as labels would make any score perfect.
  static std::string describe_own_file(const std::string& opening) {
    std::optional<OwnFile> own;
    try {
      own = own_file(opening);
      if (!own && starts_like_json(opening) && contains(opening, "\"confidence\""))
        own = own_file(records_as_csv(
            trim(opening).starts_with('{') ? opening.substr(0, opening.rfind('}') + 1) : opening));
    } catch (const Error&) {
      return "";
    }
    if (own == OwnFile::predictions) return "a model's predictions; --labels takes them as labels";
    return own ? format_value(*own) + " that harnn wrote" : "";
  }

  void sort_by_contents(const Source& source) {
    const std::string opening = opening_of(source);
    if (const std::string own = describe_own_file(opening); !own.empty()) {
      leave_out(source, own);
    } else if (holds_labels(source, options_.encoding)) {
      if (options_.labels.empty()) sorted_.labels.push_back(source);
      if (!options_.labels.empty()) leave_out(source, "labels, but --labels says otherwise");
    } else if (!is_delimited(source) && !source.named &&
               delimited_.contains(source.folder() + source.stem())) {
      leave_out(source, "a table of the same name is read in its place", false);
    } else if (const std::string reason = why_no_signal(source); !reason.empty()) {
      // Labels that are lost would change a score.
      const bool doubt = names_labels(source) && options_.labels.empty() &&
                         !options_.ignore_labels && line_at(trim(opening), opening.size()) > 1;
      leave_out(
          source,
          doubt ? text(warning_prefix,
                       "it is named like a label file, but no labels were found in it (--labels)")
                : reason,
          !doubt);
    } else {
      sorted_.signals.push_back(source);
    }
  }

  /// Empty for a file of samples. A fault in what is plainly meant to be one is an error.
  std::string why_no_signal(const Source& source) const {
    Index rows = -1;
    try {
      TableText table = open_table(source, options_);
      const std::string_view opening = std::string_view(table.opening).substr(0, 1 << 20);
      rows = std::ranges::count_if(split(opening, '\n'), [](std::string_view line) {
        return 3 * std::ranges::count_if(line, is_digit) > std::ranges::count_if(line, is_letter);
      });
      const bool lone_row = line_at(trim(opening), opening.size()) <= 2 && table.next().empty();
      const TableReader reader(std::move(table));
      return lone_row && reader.has_names() ? "a single row, which is no recording" : "";
    } catch (const NoSignal& error) {
      // Many rows of digits in which no numbers are found are a signal with an unknown separator.
      if (rows >= 10 && contains(error.what(), "--separator")) throw;
      return contains(error.what(), "--separator") ? "it has no rows of samples" : error.what();
    } catch (const Error& error) {
      if (is_past_limit(error) || rows >= 10 ||
          (rows < 0 && source.size > 2000 && source.extension() != ".json") ||
          (rows < 0 && source.size > 100'000))
        throw;
      return text("not a table of samples (", error.what(), ')');
    }
  }

  const TextOptions& options_;
  Notes& notes_;
  std::set<std::string> app_folders_;
  std::set<std::string> delimited_;
  std::string first_reason_;
  SortedFiles sorted_;
};

inline SortedFiles sort_files(const FoundFiles& found, const TextOptions& options, Notes& notes) {
  return FileSorter(found, options, notes).take();
}

}  // namespace harnn::detail
