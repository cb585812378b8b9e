#pragma once

// A classifier as a file. docs/model-format.md specifies it.

#include <harnn/core/file.hpp>
#include <harnn/infer/model.hpp>

namespace harnn::detail {

HARNN_INLINE void write_model_file(const Path& path, const Trained& trained);

/// A template, so that a program that never loads does not compile every layer.
template <class T>
Trained read_model_file(const Path& path, const Device& device);

}  // namespace harnn::detail

#ifndef HARNN_PRECOMPILED
#include <harnn/infer/model_file_impl.hpp>
#endif
