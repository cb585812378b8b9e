#pragma once

#include <cmath>

#include <harnn/core/platform.hpp>
#include <harnn/core/text.hpp>

namespace harnn::detail {

class Stopwatch {
 public:
  double seconds() const { return platform::monotonic_seconds() - start_; }

 private:
  double start_ = platform::monotonic_seconds();
};

/// "45 s" or "12:05".
inline std::string duration(double seconds) {
  const long whole = std::lround(seconds);
  return whole < 100 ? text(whole, " s")
                     : text(whole / 60, whole % 60 < 10 ? ":0" : ":", whole % 60);
}

}  // namespace harnn::detail
