#pragma once

// A file to read, whether it lies in a folder or in an archive.

#include <functional>
#include <memory>
#include <optional>

#include <harnn/core/config.hpp>
#include <harnn/core/file.hpp>

namespace harnn::detail {

/// Reads up to `count` bytes, and returns how many. It gives fewer only at the end.
using ByteReader = std::function<std::size_t(char* to, std::size_t count)>;

struct Source {
  /// As messages show it.
  std::string path;
  /// Relative to the folder that all the files share.
  std::string name{};
  /// In bytes.
  Index size = 0;
  /// Each call starts again from the first byte.
  std::function<ByteReader()> open{};
  /// Whether the user named this very file, and not just its folder.
  bool named = false;
  /// The CRC-32 that an archive states for its member. Empty for other files.
  std::optional<std::uint32_t> crc{};
  /// As in `FileFacts`, if a file beside it says so.
  std::string platform{};

  /// In lower case, without a final ".gz".
  std::string file_name() const {
    std::string last = lower(name.substr(name.rfind('/') + 1));
    if (last.ends_with(".gz")) last.resize(last.size() - 3);
    return last;
  }
  std::string extension() const { return text(to_path(file_name()).extension()); }
  std::string stem() const { return text(to_path(file_name()).stem()); }
  /// With a final slash, unless it is empty.
  std::string folder() const { return name.substr(0, name.rfind('/') + 1); }
};

inline ByteReader read_from_memory(std::shared_ptr<const std::string> bytes) {
  return [bytes = std::move(bytes), done = std::size_t{0}](char* to, std::size_t count) mutable {
    const std::size_t got = bytes->copy(to, count, done);
    done += got;
    return got;
  };
}

/// The next `count` bytes, or what is left. Memory is taken only as the bytes arrive.
inline std::string read_bytes(const ByteReader& read, std::size_t count) {
  std::string bytes;
  for (std::size_t step = 1 << 14; bytes.size() < count; step *= 2) {
    const std::size_t before = bytes.size();
    const std::size_t wanted = std::min(step, count - before);
    bytes.resize(before + wanted);
    bytes.resize(before + read(bytes.data() + before, wanted));
    if (bytes.size() < before + wanted) break;
  }
  return bytes;
}

inline Source source_in_memory(const std::string& name, std::string bytes) {
  auto shared = std::make_shared<const std::string>(std::move(bytes));
  return {.path = name, .name = name, .size = std::ssize(*shared), .open = [shared] {
            return read_from_memory(shared);
          }};
}

inline Source source_on_disk(const Path& path) {
  std::error_code error;
  // A pipe can be read only once, so its bytes are kept.
  if (!std::filesystem::is_regular_file(path, error))
    return source_in_memory(text(path), read_file(path));
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  require(error || size < PTRDIFF_MAX, path, " is too large for a 32-bit program: it has ", size,
          " bytes");
  return {.path = text(path),
          .name = text(path.filename()),
          .size = static_cast<Index>(size),
          .open = [path]() -> ByteReader {
            // NOLINTNEXTLINE(modernize-make-shared): a File cannot be moved.
            const std::shared_ptr<const File> file(new File(File::for_reading(path)));
            return [file](char* to, std::size_t count) { return file->read(to, count); };
          }};
}

/// Reports how much of some files has been read.
class ReadProgress {
 public:
  explicit ReadProgress(std::function<void(double)> report) : report_(std::move(report)) {}

  /// Counts the file in, and makes its reads report. This object must outlive them.
  void watch(Source& source) {
    if (!report_) return;
    total_ += source.size;
    // A file that is opened twice counts only as far as it was ever read.
    source.open = [this, open = source.open,
                   furthest = std::make_shared<Index>(0)]() -> ByteReader {
      return [this, furthest, read = open(), at = Index{0}](char* to, std::size_t count) mutable {
        const std::size_t got = read(to, count);
        at += static_cast<Index>(got);
        done_ += std::max(at, *furthest) - *furthest;
        *furthest = std::max(at, *furthest);
        report_(static_cast<double>(done_) /
                static_cast<double>(std::max({total_, done_, Index{1}})));
        return got;
      };
    };
  }

 private:
  std::function<void(double)> report_;
  Index total_ = 0;
  Index done_ = 0;
};

}  // namespace harnn::detail
