#pragma once

// The discrete Fourier transform: by FFTW where the program links harnn::fftw, else by Eigen.

#include <cmath>
#include <complex>

#include <harnn/core/shape.hpp>

#ifdef HARNN_WITH_FFTW
#include <fftw3.h>
#include <memory>
#include <mutex>
#include <vector>
#else
#include <unsupported/Eigen/FFT>
#endif

namespace harnn::detail {

#ifdef HARNN_WITH_FFTW
inline namespace with_fftw {

#ifdef HARNN_WITH_FFTW_THREADS
// This runs before `main`, when no other thread can be inside the planner.
inline const bool fftw_locks_its_planner = (fftw_make_planner_thread_safe(), true);
#endif

/// The half spectrum [height, width / 2 + 1] of a real image. Threads may share one.
class RealDft {
 public:
  explicit RealDft(Extent size) : plan_(plan_for(size)) {}

  static Index scratch_size(Extent /*size*/) { return 0; }

  void operator()(double* image, std::complex<double>* spectrum,
                  std::complex<double>* /*scratch*/) const {
    fftw_execute_dft_r2c(plan_.get(), image, reinterpret_cast<fftw_complex*>(spectrum));
  }

 private:
  using Plan = std::shared_ptr<std::remove_pointer_t<fftw_plan>>;

  /// Making or destroying a plan is not thread-safe, though running one is. With fftw3_threads,
  /// FFTW itself locks its planner, also against the rest of the program. This lock covers only
  /// harnn.
  static std::unique_lock<std::mutex> lock_planner() {
    static auto& mutex = *new std::mutex;  // outlives every plan
    return std::unique_lock(mutex);
  }

  /// A plan lives only as long as its model, so a program may call fftw_cleanup between models.
  /// Estimated plans do not depend on timings, so results repeat. Unbuffered ones do not allocate.
  static Plan plan_for(Extent size) {
    std::vector<double> image(size.height * size.width);
    std::vector<std::complex<double>> spectrum(image.size());
    auto lock = lock_planner();
    fftw_plan plan =
        fftw_plan_dft_r2c_2d(static_cast<int>(size.height), static_cast<int>(size.width),
                             image.data(), reinterpret_cast<fftw_complex*>(spectrum.data()),
                             FFTW_ESTIMATE | FFTW_UNALIGNED | FFTW_NO_BUFFERING);
    lock.unlock();
    require(plan != nullptr, "FFTW has no plan for the size ", size);
    return {plan, [](fftw_plan own) {
              const auto held = lock_planner();
              fftw_destroy_plan(own);
            }};
  }

  Plan plan_;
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
