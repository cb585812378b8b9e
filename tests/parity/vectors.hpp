#pragma once

#include <harnn/io/safetensors.hpp>

#include "support/support.hpp"

namespace harnn::test {

/// One of the files that make_vectors.py writes. HARNN_PARITY_DIR names another folder of them.
class Vectors {
 public:
  static Path path(const std::string& name) {
    const char* const folder = std::getenv("HARNN_PARITY_DIR");
    return (folder != nullptr ? Path(folder) : fixture("parity/vectors")) / (name + ".safetensors");
  }

  explicit Vectors(const std::string& name)
      : file_(detail::Safetensors::read_from(detail::File::for_reading(path(name)))) {}

  const detail::Safetensors& file() const { return file_; }

  /// With all its digits.
  std::vector<double> operator[](const std::string& name) const {
    const auto& entry = file_.entry(name);
    std::vector<double> values(entry.shape.elements());
    if (entry.type == "F64") {
      std::memcpy(values.data(), file_.data().data() + entry.begin, entry.end - entry.begin);
    } else {
      std::ranges::copy(to_vector(file_.read(name).view()), values.begin());
    }
    return values;
  }

  template <class T>
  Tensor<T> tensor(const std::string& name) const {
    const std::vector<double> values = (*this)[name];
    return {file_.entry(name).shape, std::vector<T>(values.begin(), values.end())};
  }

 private:
  detail::Safetensors file_;
};

}  // namespace harnn::test
