#pragma once

// Functions between these two are compiled for the given x86 features, whatever the flags.

#define HARNN_PRAGMA(words) _Pragma(#words)
#ifdef __clang__
#define HARNN_BEGIN_TARGET(features) \
  HARNN_PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define HARNN_END_TARGET HARNN_PRAGMA(clang attribute pop)
#else
#define HARNN_BEGIN_TARGET(features) \
  HARNN_PRAGMA(GCC push_options) HARNN_PRAGMA(GCC target(features))
#define HARNN_END_TARGET HARNN_PRAGMA(GCC pop_options)
#endif
