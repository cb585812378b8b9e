#pragma once

#include <harnn/core/limits.hpp>
#include <harnn/core/optional_libraries.hpp>
#include <harnn/data/files/source.hpp>

#ifdef HARNN_HAS_ZLIB
#include <zlib.h>
#endif

namespace harnn::detail {

/// Small files may expand more than the limit allows, since all that they can give is harmless.
inline void check_expansion(Index expanded, Index compressed) {
  constexpr Index harmless = 64 << 20;
  if (expanded > harmless) limits::inflation.check(expanded / std::max<Index>(compressed, 1));
}

#ifdef HARNN_HAS_ZLIB
/// Decompresses one or more gzip members as they are read.
class GzipReader {
 public:
  explicit GzipReader(ByteReader compressed) : compressed_(std::move(compressed)) {
    require(inflateInit2(&stream_, MAX_WBITS + 16) == Z_OK, "zlib could not start");
  }
  GzipReader(const GzipReader&) = delete;
  GzipReader& operator=(const GzipReader&) = delete;
  ~GzipReader() { inflateEnd(&stream_); }

  std::size_t read(char* to, std::size_t count) {
    std::size_t done = 0;
    while (done < count && has_input()) {
      const std::size_t offered = input_.size() - used_;
      const std::size_t room = std::min(count - done, piece);
      stream_.next_in = reinterpret_cast<Bytef*>(input_.data() + used_);
      stream_.avail_in = static_cast<uInt>(offered);
      stream_.next_out = reinterpret_cast<Bytef*>(to + done);
      stream_.avail_out = static_cast<uInt>(room);
      const int status = inflate(&stream_, Z_NO_FLUSH);
      require(status == Z_OK || status == Z_STREAM_END, "the gzip data is ",
              status == Z_BUF_ERROR ? "truncated" : "damaged");
      used_ += offered - stream_.avail_in;
      done += room - stream_.avail_out;
      bytes_in_ += static_cast<Index>(offered - stream_.avail_in);
      bytes_out_ += static_cast<Index>(room - stream_.avail_out);
      check_expansion(bytes_out_, bytes_in_);
      between_members_ = status == Z_STREAM_END;
      if (between_members_) inflateReset(&stream_);
    }
    return done;
  }

 private:
  static constexpr std::size_t piece = 1 << 18;

  /// False once the last member has ended. Zeros after a member are padding.
  bool has_input() {
    while (true) {
      if (between_members_) used_ = std::min(input_.find_first_not_of('\0', used_), input_.size());
      if (used_ < input_.size()) return true;
      input_ = read_bytes(compressed_, piece);
      used_ = 0;
      if (input_.empty()) return !between_members_;
    }
  }

  ByteReader compressed_;
  z_stream stream_{};
  std::string input_;
  std::size_t used_ = 0;
  Index bytes_in_ = 0;
  Index bytes_out_ = 0;
  bool between_members_ = false;
};
#endif

/// The bytes of a file, decompressed if they are gzip.
inline ByteReader open_plain(const Source& source) {
  if (read_bytes(source.open(), 2) != "\x1F\x8B") return source.open();
#ifdef HARNN_HAS_ZLIB
  return [gzip = std::make_shared<GzipReader>(source.open())](char* to, std::size_t count) {
    return gzip->read(to, count);
  };
#else
  missing_library("reading gzip", "zlib", "zlib1g-dev");
#endif
}

}  // namespace harnn::detail
