#pragma once

// The discrete Fourier transform: by FFTW where the program links harnn::fftw, else by Eigen.

#include <cmath>
#include <complex>

#include <harnn/core/shape.hpp>

#ifdef HARNN_WITH_FFTW
#include <fftw3.h>
#include <map>
#include <mutex>
#include <vector>
#else
#include <unsupported/Eigen/FFT>
#endif

namespace harnn::detail {

#ifdef HARNN_WITH_FFTW
inline namespace with_fftw {

/// The half spectrum [height, width / 2 + 1] of a real image. Threads may share one.
class RealDft {
 public:
  explicit RealDft(Extent size) : plan_(plan_for(size)) {}

  static Index scratch_size(Extent /*size*/) { return 0; }

  void operator()(double* image, std::complex<double>* spectrum,
                  std::complex<double>* /*scratch*/) const {
    fftw_execute_dft_r2c(plan_, image, reinterpret_cast<fftw_complex*>(spectrum));
  }

 private:
  /// FFTW's planner is not thread-safe, but running a plan is. Estimated plans do not depend on
  /// timings, so results repeat; unbuffered ones do not allocate.
  static fftw_plan plan_for(Extent size) {
    static std::mutex mutex;
    static auto& plans =
        *new std::map<std::pair<Index, Index>, fftw_plan>();  // outlives every user
    const std::scoped_lock lock(mutex);
    fftw_plan& plan = plans[{size.height, size.width}];
    if (plan != nullptr) return plan;
    std::vector<double> image(size.height * size.width);
    std::vector<std::complex<double>> spectrum(image.size());
    plan = fftw_plan_dft_r2c_2d(static_cast<int>(size.height), static_cast<int>(size.width),
                                image.data(), reinterpret_cast<fftw_complex*>(spectrum.data()),
                                FFTW_ESTIMATE | FFTW_UNALIGNED | FFTW_NO_BUFFERING);
    require(plan != nullptr, "FFTW has no plan for the size ", size);
    return plan;
  }

  fftw_plan plan_;
};

}  // namespace with_fftw
#else
inline namespace with_eigen {

/// The half spectrum [height, width / 2 + 1] of a real image. Threads may share one.
class RealDft {
 public:
  explicit RealDft(Extent size) : size_(size) {}

  static Index scratch_size(Extent size) { return 2 * std::max(size.height, size.width); }

  void operator()(const double* image, std::complex<double>* spectrum,
                  std::complex<double>* scratch) const {
    const Index half = (size_.width / 2) + 1;
    for (Index row = 0; row < size_.height; ++row) {
      std::copy_n(image + (row * size_.width), size_.width, scratch);
      std::copy_n(transform(scratch, size_.width), half, spectrum + (row * half));
    }
    for (Index column = 0; column < half; ++column) {
      for (Index row = 0; row < size_.height; ++row) scratch[row] = spectrum[(row * half) + column];
      const std::complex<double>* const result = transform(scratch, size_.height);
      for (Index row = 0; row < size_.height; ++row) spectrum[(row * half) + column] = result[row];
    }
  }

 private:
  /// The result follows the input in `line`.
  static const std::complex<double>* transform(std::complex<double>* line, Index length) {
    if (length == 1) return line;
    // It caches its plans, so each thread needs its own.
    thread_local Eigen::FFT<double> fft;
    fft.fwd(line + length, line, length);
    return line + length;
  }

  Extent size_;
};

}  // namespace with_eigen
#endif

/// The magnitudes of a real image's unnormalised DFT.
class Magnitudes {
 public:
  explicit Magnitudes(Extent size) : size_(size), half_((size.width / 2) + 1), dft_(size) {}

  /// In doubles.
  Index scratch_size() const { return 2 * ((size_.height * half_) + RealDft::scratch_size(size_)); }

  /// Replaces `image` by the magnitudes, with the zero frequency first.
  void operator()(double* image, double* scratch) const {
    auto* const spectrum = reinterpret_cast<std::complex<double>*>(scratch);
    dft_(image, spectrum, spectrum + (size_.height * half_));
    for (Index row = 0; row < size_.height; ++row) {
      double* const mirrored = image + ((size_.height - row) % size_.height * size_.width);
      for (Index column = 0; column < half_; ++column) {
        const std::complex<double> z = spectrum[(row * half_) + column];
        const double magnitude = std::sqrt((z.real() * z.real()) + (z.imag() * z.imag()));
        image[(row * size_.width) + column] = magnitude;
        if (column > 0 && size_.width - column >= half_) mirrored[size_.width - column] = magnitude;
      }
    }
  }

 private:
  Extent size_;
  Index half_;
  RealDft dft_;
};

}  // namespace harnn::detail
