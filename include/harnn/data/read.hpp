#pragma once

// Reads whatever is at a path. Link harnn::zlib and harnn::matio.

#include <harnn/core/file.hpp>
#include <harnn/data/dataset.hpp>
#include <harnn/data/pieces/piece.hpp>
#include <harnn/data/read_options.hpp>

namespace harnn {

/// Recognises a published data set by its layout, and otherwise reads as `read_text` does. The path
/// "simulated", unless it exists, gives the data of `simulate`.
HARNN_INLINE Dataset read_dataset(const std::vector<Path>& paths, const ReadOptions& options = {});

inline Dataset read_dataset(const Path& path, const ReadOptions& options = {}) {
  return read_dataset(std::vector{path}, options);
}

/// With libc++, two paths in braces could otherwise be taken for the ends of one path.
inline Dataset read_dataset(std::initializer_list<Path> paths, const ReadOptions& options = {}) {
  return read_dataset(std::vector(paths), options);
}

namespace detail {

/// Gives `sink` the recordings that `conform(read_dataset(paths), format)` would hold, in pieces,
/// so that memory does not grow with their length or number. That takes
/// `options.text.ignore_labels`, and published data sets are still read whole. Returns the notes.
HARNN_INLINE std::vector<std::string> read_in_pieces(const std::vector<Path>& paths,
                                                     const ReadOptions& options,
                                                     const PieceOptions& pieces,
                                                     const PieceSink& sink);

}  // namespace detail
}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/data/read_impl.hpp>
#endif
