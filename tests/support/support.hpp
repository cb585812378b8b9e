#pragma once

#include <cmath>
#include <cstdlib>
#include <limits>
#include <string>

#include <harnn/core/file.hpp>
#include <harnn/core/random.hpp>
#include <harnn/core/tensor.hpp>

#include "catch.hpp"

/// Checks that the statement throws an Error whose message holds `words`.
#define CHECK_ERROR(statement, words)                                      \
  do {                                                                     \
    const std::string message = harnn::test::error_of([&] { statement; }); \
    INFO("the message was: " << message);                                  \
    CHECK(message.find(words) != std::string::npos);                       \
  } while (false)

namespace harnn::test {

inline constexpr float nan = std::numeric_limits<float>::quiet_NaN();

template <class Work>
std::string error_of(const Work& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

template <class T = float>
Tensor<T> noise(const Shape& shape, std::uint64_t seed = 0, double deviation = 1) {
  Tensor<T> tensor(shape);
  Random random(seed);
  for (T& value : tensor.values()) value = static_cast<T>(deviation * random.uniform(-1.73, 1.73));
  return tensor;
}

/// The largest difference, as a share of the largest expected value or of `floor`. Infinite if the
/// sizes differ or anything is NaN, so that no comparison lets either pass.
template <class Actual, class Expected>
double relative_error(const Actual& actual, const Expected& expected, double floor = 1e-30) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (std::size(actual) != std::size(expected)) return infinity;
  double worst = 0;
  double largest = floor;
  for (std::size_t i = 0; i < std::size(expected); ++i) {
    const double difference = std::abs(double{actual[i]} - double{expected[i]});
    if (std::isnan(difference)) return infinity;
    worst = std::max(worst, difference);
    largest = std::max(largest, std::abs(double{expected[i]}));
  }
  return worst / largest;
}

/// A fresh folder that goes with this object.
class Scratch {
 public:
  Scratch() {
    static int made = 0;
    do {
      path_ = std::filesystem::temp_directory_path() /
              detail::text("harnn-test-", detail::platform::process_id(), '-', ++made);
    } while (!std::filesystem::create_directory(path_));
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const Path& path() const { return path_; }
  Path operator/(const std::string& name) const { return path_ / name; }

  Path write(const std::string& name, std::string_view contents) const {
    std::filesystem::create_directories((path_ / name).parent_path());
    detail::File::for_writing(path_ / name, path_ / name).write(contents);
    return path_ / name;
  }

 private:
  Path path_;
};

/// A file under tests/.
inline Path fixture(const std::string& name) { return Path(HARNN_TESTS_DIR) / name; }

}  // namespace harnn::test
