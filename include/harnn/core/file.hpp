#pragma once

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <span>
#include <string>
#include <utility>

#include <harnn/core/error.hpp>
#include <harnn/core/platform.hpp>

namespace harnn {

using Path = std::filesystem::path;

namespace detail {

/// The path that some UTF-8 text spells. `text(path)` is the way back.
inline Path to_path(std::string_view utf8) {
  // Windows would take plain `char` for its legacy code page.
  using Character = std::conditional_t<std::is_same_v<Path::value_type, char>, char, char8_t>;
  return std::basic_string<Character>(utf8.begin(), utf8.end());
}

/// An open file. Every failure is an Error with the path and the system's reason.
class File {
 public:
  static File for_reading(const Path& path) {
    return {path, "read", platform::open_for_reading, path};
  }

  /// Creates `file`, but errors speak of `named_path`.
  static File for_writing(const Path& file, const Path& named_path) {
    return {file, "write", platform::open_for_writing, named_path};
  }

  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File() { close(); }

  /// In bytes. It is 0 for a pipe.
  std::size_t size() const {
    const std::int64_t bytes = platform::file_size(descriptor_);
    check(bytes >= 0);
    require(bytes < PTRDIFF_MAX, name_, " is too large for a 32-bit program: it has ", bytes,
            " bytes");
    return static_cast<std::size_t>(bytes);
  }

  /// Reads fewer than `count` bytes only at the end of the file.
  std::size_t read(char* to, std::size_t count) const {
    std::size_t done = 0;
    while (done < count) {
      const auto got = platform::read_some(descriptor_, to + done, std::min(count - done, piece));
      if (got == 0) break;
      check(got > 0 || errno == EINTR);
      done += got > 0 ? got : 0;
    }
    return done;
  }

  void write(std::string_view bytes) const {
    while (!bytes.empty()) {
      const auto put =
          platform::write_some(descriptor_, bytes.data(), std::min(bytes.size(), piece));
      check(put >= 0 || errno == EINTR);
      bytes.remove_prefix(put > 0 ? put : 0);
    }
  }

  void sync() const { check(platform::flush_to_disk(descriptor_)); }

  /// Returns false if the system reports an error.
  bool close() { return descriptor_ < 0 || platform::close_file(std::exchange(descriptor_, -1)); }

  void check(bool succeeded) const {
    if (!succeeded) fail("cannot ", verb_, ' ', name_, ": ", std::strerror(errno));
  }

 private:
  /// Windows and macOS refuse to move 2 GB in one call.
  static constexpr std::size_t piece = 1 << 30;

  File(const Path& path, const char* verb, int (*open)(const Path::value_type*), const Path& shown)
      : name_(text(shown)), verb_(verb), descriptor_(open(path.c_str())) {
    check(descriptor_ >= 0);
  }

  std::string name_;
  const char* verb_;
  int descriptor_;
};

inline std::string read_rest(const File& file) {
  std::string bytes;
  for (std::size_t wanted = file.size() + 1;;
       wanted = std::max<std::size_t>(bytes.size(), 1 << 16)) {
    const std::size_t before = bytes.size();
    bytes.resize(before + wanted);
    const std::size_t got = file.read(bytes.data() + before, wanted);
    bytes.resize(before + got);
    if (got < wanted) return bytes;
  }
}

inline std::string read_file(const Path& path) { return read_rest(File::for_reading(path)); }

inline constexpr std::string_view partial_mark = ".partial-";

/// Writes beside `path`, flushes to disk, and renames. Whatever happens, `path` holds either its
/// old contents or all of the new.
inline void write_atomically(const Path& path, std::span<const std::string_view> pieces) {
  Path partial = path;
  // The address of a local tells threads apart.
  partial +=
      text(partial_mark, platform::process_id(), '-', reinterpret_cast<std::uintptr_t>(&pieces));
  File file = File::for_writing(partial, path);
  try {
    for (const std::string_view piece : pieces) file.write(piece);
    file.sync();
    file.check(file.close() && platform::replace_file(partial.c_str(), path.c_str()));
  } catch (...) {
    file.close();
    std::error_code ignored;
    std::filesystem::remove(partial, ignored);
    throw;
  }
}

inline void write_atomically(const Path& path, std::string_view contents) {
  write_atomically(path, std::span(&contents, 1));
}

}  // namespace detail
}  // namespace harnn
