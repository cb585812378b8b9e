#pragma once

#include <harnn/core/json.hpp>

namespace harnn::detail {

/// A template, like all that reads files, so that a program that only writes them does not compile
/// it.
template <class Deferred = void>
Json parse_json(std::string_view source);

}  // namespace harnn::detail

#ifndef HARNN_PRECOMPILED
#include <harnn/core/json_parser_impl.hpp>
#endif
