#pragma once

// What a file may ask for. Each limit is far above real use, and docs/limits.md lists them.

#include <harnn/core/config.hpp>
#include <harnn/core/error.hpp>

namespace harnn::detail {

struct Limit {
  Index most;
  const char* what;

  void check(Index value) const {
    if (value > most) fail("past the limit of ", grouped(most), ' ', what);
  }
};

/// For code that takes an error to mean "this is something else". A limit must still be reported.
inline bool is_past_limit(const Error& error) {
  return std::string_view(error.what()).find("past the limit of ") != std::string_view::npos;
}

namespace limits {

inline constexpr Limit line{.most = 16 << 20, .what = "bytes in a line"};
inline constexpr Limit columns{.most = 10'000, .what = "columns"};
inline constexpr Limit classes{.most = 1'000, .what = "classes"};
inline constexpr Limit inflation{.most = 200, .what = "decompressed bytes per compressed byte"};
inline constexpr Limit zip_members{.most = 200'000, .what = "files in a zip archive"};
inline constexpr Limit zip_depth{.most = 2, .what = "zip archives inside one another"};
inline constexpr Limit inner_zip{.most = 1 << 30, .what = "bytes in zip archives inside another"};
inline constexpr Limit json_document{.most = 32 << 20,
                                     .what = "bytes in a JSON object or label file"};
inline constexpr Limit npy_header{.most = 1 << 20, .what = "bytes in a .npy header"};
inline constexpr Limit npy_reordered{.most = 1 << 30,
                                     .what = "bytes in a .npy array that is not stored row by row"};
inline constexpr Limit label_spans{.most = 1'000'000, .what = "intervals or marks in a label file"};
inline constexpr Limit upsampling{.most = 100, .what = "resampled samples per sample read"};
inline constexpr Limit json_depth{.most = 64, .what = "levels of JSON"};
inline constexpr Limit header{.most = 4 << 20, .what = "bytes in a safetensors header"};
inline constexpr Limit tensor{.most = 1 << 28, .what = "values in a stored tensor"};
inline constexpr Limit tensors{.most = 10'000, .what = "tensors in a file"};
inline constexpr Limit layers{.most = 1'000, .what = "layers in a model file"};
inline constexpr Limit activations{.most = 1 << 26, .what = "activations for one window"};

}  // namespace limits
}  // namespace harnn::detail
