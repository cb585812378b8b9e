#pragma once

#include <cmath>
#include <ctime>

#include <harnn/core/text.hpp>

namespace harnn::detail {

class Stopwatch {
 public:
  double seconds() const { return now() - start_; }

 private:
  static double now() {
    timespec time{};
    ::clock_gettime(CLOCK_MONOTONIC, &time);
    return static_cast<double>(time.tv_sec) + (static_cast<double>(time.tv_nsec) * 1e-9);
  }

  double start_ = now();
};

/// "45 s" or "12:05".
inline std::string duration(double seconds) {
  const long whole = std::lround(seconds);
  return whole < 100 ? text(whole, " s")
                     : text(whole / 60, whole % 60 < 10 ? ":0" : ":", whole % 60);
}

}  // namespace harnn::detail
