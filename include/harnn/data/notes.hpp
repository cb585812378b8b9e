#pragma once

// What the reader tells the user about their files.

#include <cstring>
#include <map>
#include <span>

#include <harnn/data/dataset.hpp>

namespace harnn::detail {

/// The first few of a list, for a message.
inline std::string some_of(std::span<const std::string> names) {
  constexpr std::size_t most = 4;
  return names.size() <= most
             ? join(names)
             : text(join(names.first(most - 1)), " and ", names.size() + 1 - most, " more");
}

/// Gathers notes, and says once what holds for several files.
class Notes {
 public:
  void add(const std::string& note) { find(note, Kind::general); }
  void warn(const std::string& note) { add(warning_prefix + note); }
  void add(const std::string& file, const std::string& note) {
    std::vector<std::string>& files = find(note, Kind::of_files).files;
    if (files.empty() || files.back() != file) files.push_back(file);
  }
  /// About a file that is not one of the signal files, and so is always named.
  void add_about(const std::string& file, const std::string& note) {
    std::vector<std::string>& files = find(note, Kind::of_other_files).files;
    if (files.empty() || files.back() != file) files.push_back(file);
  }
  /// A reason that starts with "warning: " makes the note a warning.
  void leave_out(const std::string& file, const std::string& reason) {
    find(reason, Kind::left_out).files.push_back(file);
  }

  /// A note that holds for all of the `signal_files` does not name them.
  std::vector<std::string> list(std::size_t signal_files) const {
    std::vector<std::string> notes;
    for (const auto& [note, kind, files] : entries_) {
      const std::size_t prefix = note.starts_with(warning_prefix) ? std::strlen(warning_prefix) : 0;
      if (kind == Kind::left_out) {
        notes.push_back(
            text(note.substr(0, prefix), "left out ", some_of(files), ": ", note.substr(prefix)));
      } else if (kind == Kind::general ||
                 (kind == Kind::of_files && files.size() == signal_files)) {
        notes.push_back(note);
      } else {
        notes.push_back(text(note.substr(0, prefix), some_of(files), ": ", note.substr(prefix)));
      }
    }
    return notes;
  }

 private:
  enum class Kind : std::uint8_t { general, of_files, of_other_files, left_out };
  struct Entry {
    std::string note;
    Kind kind;
    std::vector<std::string> files;
  };

  Entry& find(const std::string& note, Kind kind) {
    const auto [place, fresh] = places_.try_emplace({note, kind}, entries_.size());
    if (fresh) entries_.push_back({note, kind, {}});
    return entries_[place->second];
  }

  std::vector<Entry> entries_;
  std::map<std::pair<std::string, Kind>, std::size_t> places_;
};

}  // namespace harnn::detail
