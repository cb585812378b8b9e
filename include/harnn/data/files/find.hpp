#pragma once

// Stage 1 of reading: from the paths that the user gave to a list of files.

#include <set>

#include <harnn/core/checksum.hpp>
#include <harnn/data/files/zip.hpp>
#include <harnn/data/kinds/own_files.hpp>
#include <harnn/data/notes.hpp>

namespace harnn::detail {

struct FoundFiles {
  /// Of the data set: that of the one path, or of the folder that the paths share.
  std::string name;
  std::vector<Source> sources;
};

class FileFinder {
 public:
  FileFinder(const std::vector<Path>& paths, Notes& notes) : notes_(notes) {
    require(!paths.empty(), "no files were given");
    std::error_code error;
    for (const Path& path : paths) {
      const bool folder = std::filesystem::is_directory(path, error);
      const Path base = folder ? absolute(path / "") : absolute(path).parent_path();
      if (root_.empty()) root_ = base;
      while (text(base.lexically_relative(root_)).starts_with("..")) root_ = root_.parent_path();
    }
    for (const Path& path : paths) {
      if (std::filesystem::is_directory(path, error)) {
        add_folder(path);
      } else {
        add_file(path, true);
      }
    }
    found_.name =
        text(absolute(paths.size() == 1 ? paths[0] / "" : root_ / "").parent_path().filename());
    leave_out_copies();
  }

  FoundFiles take() { return std::move(found_); }

 private:
  static Path absolute(const Path& path) {
    return std::filesystem::absolute(path).lexically_normal();
  }
  static bool is_hidden(std::string_view name) {
    return name.starts_with('.') || name == "__MACOSX";
  }

  static bool holds_other_tables(const Path& run) {
    std::error_code error;
    return std::ranges::any_of(
        std::filesystem::directory_iterator(run, error), [&](const auto& entry) {
          return is_one_of(lower(text(entry.path().extension())),
                           {".csv", ".tsv", ".gz", ".zip", ".npy"}) &&
                 entry.is_regular_file(error) &&
                 !own_file(read_bytes(source_on_disk(entry.path()).open(), 1 << 12));
        });
  }

  void add_folder(const Path& folder) {
    std::error_code error;
    // A link may lead back to a folder that has been read.
    if (!visited_.insert(std::filesystem::canonical(folder, error)).second) return;
    std::vector<Path> entries;
    for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
         entry.increment(error)) {
      if (!is_hidden(text(entry->path().filename()))) entries.push_back(entry->path());
    }
    require(!error, "cannot read ", folder, ": ", error.message());
    std::ranges::sort(entries,
                      [](const Path& a, const Path& b) { return natural_less(text(a), text(b)); });
    for (const Path& entry : entries) {
      const std::string name = text(absolute(entry).lexically_relative(root_));
      if (std::filesystem::is_regular_file(entry, error)) {
        add_file(entry, false);
      } else if (!std::filesystem::is_directory(entry, error)) {
        notes_.leave_out(name, "a broken link, or not an ordinary file");
      } else if (is_run_folder(entry)) {
        notes_.leave_out(name, holds_other_tables(entry)
                                   ? text(warning_prefix,
                                          "the results of a training run, but with other tables "
                                          "among them; move any recordings out")
                                   : "the results of a training run");
      } else {
        add_folder(entry);
      }
    }
  }

  void add_file(const Path& path, bool named) {
    Source source = source_on_disk(path);
    source.name = text(absolute(path).lexically_relative(root_));
    source.named = named;
    if (!visited_.insert(absolute(path)).second) {
      notes_.leave_out(source.name, "given twice, and read once");
      return;
    }
    inner_bytes_ = 0;
    within(source.path, [&] { add(source, 0); });
  }

  void add(const Source& source, Index depth) {
    if (source.extension() != ".zip") {
      found_.sources.push_back(source);
    } else if (!reads_zip && !source.named) {
      notes_.leave_out(source.name, "a zip archive, and harnn was built without libzip");
    } else {
      limits::zip_depth.check(depth + 1);
      if (depth > 0) limits::inner_zip.check(inner_bytes_ += source.size);
      for (const Source& member : zip_members(source, depth == 0)) {
        const auto parts = split(std::string_view(member.name).substr(source.name.size()), '/');
        const auto hidden = [](std::string_view part) { return part != "." && is_hidden(part); };
        if (std::ranges::none_of(parts, hidden)) add(member, depth + 1);
      }
    }
  }

  static std::uint32_t crc_of(const Source& source) {
    const ByteReader read = source.open();
    Checksum crc;
    for (std::string bytes; !(bytes = read_bytes(read, 1 << 20)).empty();) crc.add(bytes);
    return crc.value();
  }

  /// An archive often lies beside what was unpacked from it. Reading both would put one recording
  /// in the training and the test set.
  void leave_out_copies() {
    std::multimap<std::pair<std::string, Index>, Source> on_disk;
    for (const Source& source : found_.sources) {
      if (!source.crc) on_disk.emplace(std::pair(source.file_name(), source.size), source);
    }
    std::erase_if(found_.sources, [&](const Source& member) {
      if (!member.crc) return false;
      const auto [first, last] = on_disk.equal_range({member.file_name(), member.size});
      const bool copy = std::any_of(
          first, last, [&](const auto& entry) { return crc_of(entry.second) == member.crc; });
      if (copy) notes_.leave_out(member.name, "the same as a file outside the archive");
      return copy;
    });
  }

  Notes& notes_;
  Path root_;
  std::set<Path> visited_;
  Index inner_bytes_ = 0;
  FoundFiles found_;
};

/// Every file under the paths, and in their zip archives, but not hidden ones.
inline FoundFiles find_files(const std::vector<Path>& paths, Notes& notes) {
  return FileFinder(paths, notes).take();
}

}  // namespace harnn::detail
