#pragma once

// Which optional libraries this build has. A feature whose library is missing still compiles, and
// says what to install when it is used. The CMake targets define HARNN_WITHOUT_<LIBRARY> where a
// header is installed but must not be used.

#include <harnn/core/error.hpp>

#if __has_include(<zlib.h>) && !defined(HARNN_WITHOUT_ZLIB)
#define HARNN_HAS_ZLIB
#endif
#if __has_include(<iconv.h>) && !defined(HARNN_WITHOUT_ICONV)
#define HARNN_HAS_ICONV
#endif
#if __has_include(<matio.h>) && !defined(HARNN_WITHOUT_MATIO)
#define HARNN_HAS_MATIO
#endif
// Debian puts LIBSVM's header in a folder. Homebrew and LIBSVM itself do not.
#if (__has_include(<libsvm/svm.h>) || __has_include(<svm.h>)) && !defined(HARNN_WITHOUT_SVM)
#define HARNN_HAS_SVM
#endif
#if __has_include(<protozero/pbf_writer.hpp>) && !defined(HARNN_WITHOUT_ONNX)
#define HARNN_HAS_ONNX
#endif

namespace harnn::detail {

[[noreturn]] inline void missing_library(std::string_view feature, const char* library,
                                         const char* debian_package) {
  fail(feature, " needs ", library, ", and this harnn was built without it. Install ", library,
       " (", debian_package,
       " on Debian and Ubuntu), and then build or pip install harnn from source");
}

}  // namespace harnn::detail
