#pragma once

// Reads whatever is at a path. Link harnn::zlib and harnn::matio.

#include <harnn/core/file.hpp>
#include <harnn/data/dataset.hpp>
#include <harnn/data/read_options.hpp>

namespace harnn {

/// Recognises a published data set by its layout, and otherwise reads delimited text. The path
/// "simulated", unless it exists, gives the data of `simulate`.
HARNN_INLINE Dataset read_dataset(const std::vector<Path>& paths, const ReadOptions& options = {});

inline Dataset read_dataset(const Path& path, const ReadOptions& options = {}) {
  return read_dataset(std::vector{path}, options);
}

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/data/read_impl.hpp>
#endif
