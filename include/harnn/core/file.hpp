#pragma once

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fcntl.h>
#include <filesystem>
#include <span>
#include <string>
#include <sys/stat.h>
#include <unistd.h>

#include <harnn/core/error.hpp>

namespace harnn {

using Path = std::filesystem::path;

namespace detail {

/// An open file. Every failure is an Error with the path and the system's reason.
class File {
 public:
  static File for_reading(const Path& path) { return {path, O_RDONLY, "read"}; }

  /// Creates `file`, but errors speak of `named_path`.
  static File for_writing(const Path& file, const Path& named_path) {
    return {file, O_WRONLY | O_CREAT | O_TRUNC, "write", &named_path};
  }

  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File() { ::close(descriptor_); }

  /// 0 for a pipe.
  std::size_t size() const {
    struct stat status{};
    check(::fstat(descriptor_, &status) == 0);
    return status.st_size;
  }

  /// Fewer than `count` bytes only at the end of the file.
  std::size_t read(char* to, std::size_t count) const {
    std::size_t done = 0;
    while (done < count) {
      const auto got = ::read(descriptor_, to + done, count - done);
      if (got == 0) break;
      check(got > 0 || errno == EINTR);
      done += got > 0 ? got : 0;
    }
    return done;
  }

  void write(std::string_view bytes) const {
    while (!bytes.empty()) {
      const auto put = ::write(descriptor_, bytes.data(), bytes.size());
      check(put >= 0 || errno == EINTR);
      bytes.remove_prefix(put > 0 ? put : 0);
    }
  }

  void sync() const { check(::fsync(descriptor_) == 0); }

  void check(bool succeeded) const {
    if (!succeeded) fail("cannot ", verb_, ' ', name_, ": ", std::strerror(errno));
  }

 private:
  File(const Path& path, int flags, const char* verb, const Path* shown = nullptr)
      : name_(shown != nullptr ? shown->native() : path.native()),
        verb_(verb),
        descriptor_(::open(path.c_str(), flags | O_CLOEXEC, 0666)) {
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

/// Writes beside `path`, flushes to disk, and renames. Whatever happens, `path` holds either its
/// old contents or all of the new.
inline void write_atomically(const Path& path, std::span<const std::string_view> pieces) {
  // The address of a local tells threads apart.
  const Path partial =
      text(path, ".partial-", ::getpid(), '-', reinterpret_cast<std::uintptr_t>(&pieces));
  const File file = File::for_writing(partial, path);
  try {
    for (const std::string_view piece : pieces) file.write(piece);
    file.sync();
    file.check(std::rename(partial.c_str(), path.c_str()) == 0);
  } catch (...) {
    ::unlink(partial.c_str());
    throw;
  }
}

inline void write_atomically(const Path& path, std::string_view contents) {
  write_atomically(path, std::span(&contents, 1));
}

}  // namespace detail
}  // namespace harnn
