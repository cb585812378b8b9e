#pragma once

#include <array>

#include <harnn/backend/operations.hpp>

#include "resources.hpp"

namespace harnn::detail::cuda {

/// cuDNN's descriptors and algorithms for one convolution on one shape. cuDNN's channels-last
/// filters are [filters, height, width, channels]: the transpose of our weight, seen as a matrix.
class Convolution {
 public:
  Convolution(cudnnHandle_t dnn, const Sweep& sweep, const Shape& input, const Shape& output,
              bool tf32)
      : dnn_(dnn),
        sweep_(sweep),
        input_(input),
        output_(output),
        x_(input),
        y_(output),
        math_(tf32 ? CUDNN_DEFAULT_MATH : CUDNN_FMA_MATH) {
    check(cudnnSetFilter4dDescriptor(filter_, CUDNN_DATA_FLOAT, CUDNN_TENSOR_NHWC,
                                     narrow(output[3]), narrow(input[3]),
                                     narrow(sweep.kernel.height), narrow(sweep.kernel.width)),
          "describing a filter");
    check(cudnnSetConvolution2dDescriptor(convolution_, narrow(sweep.padding.height),
                                          narrow(sweep.padding.width), narrow(sweep.stride.height),
                                          narrow(sweep.stride.width), narrow(sweep.dilation.height),
                                          narrow(sweep.dilation.width), CUDNN_CROSS_CORRELATION,
                                          CUDNN_DATA_FLOAT),
          "describing a convolution");
    check(cudnnSetConvolutionMathType(convolution_, math_), "describing a convolution");
    forward_ = choose<cudnnConvolutionFwdAlgoPerf_t>(cudnnGetConvolutionForwardAlgorithm_v7,
                                                     cudnnGetConvolutionForwardWorkspaceSize, x_,
                                                     filter_, y_);
    data_ = choose<cudnnConvolutionBwdDataAlgoPerf_t>(cudnnGetConvolutionBackwardDataAlgorithm_v7,
                                                      cudnnGetConvolutionBackwardDataWorkspaceSize,
                                                      filter_, y_, x_);
    weights_ = choose<cudnnConvolutionBwdFilterAlgoPerf_t>(
        cudnnGetConvolutionBackwardFilterAlgorithm_v7,
        cudnnGetConvolutionBackwardFilterWorkspaceSize, x_, y_, filter_);
  }

  bool serves(const Sweep& sweep, const Shape& input, const Shape& output) const {
    return sweep == sweep_ && input == input_ && output == output_;
  }

  void forward(const float* x, const float* filter, float* y, Scratch& workspace) const {
    check(cudnnConvolutionForward(dnn_, &one, x_, x, filter_, filter, convolution_, forward_,
                                  room(workspace), bytes_, &zero, y_, y),
          "a convolution");
  }

  void input_gradient(const float* filter, const float* dy, float* dx, Scratch& workspace) const {
    check(cudnnConvolutionBackwardData(dnn_, &one, filter_, filter, y_, dy, convolution_, data_,
                                       room(workspace), bytes_, &zero, x_, dx),
          "a convolution's input gradient");
  }

  void filter_gradient(const float* x, const float* dy, float* dfilter, Scratch& workspace) const {
    check(cudnnConvolutionBackwardFilter(dnn_, &one, x_, x, y_, dy, convolution_, weights_,
                                         room(workspace), bytes_, &zero, filter_, dfilter),
          "a convolution's weight gradient");
  }

 private:
  static constexpr float one = 1;
  static constexpr float zero = 0;
  static constexpr std::size_t most_bytes = std::size_t{1} << 30U;

  float* room(Scratch& workspace) const {
    return workspace.reserve(divide_up(static_cast<Index>(bytes_), sizeof(float)));
  }

  /// The best by cuDNN's heuristics that fits, and that gives the same result every time if any
  /// does.
  template <class Candidate>
  decltype(Candidate::algo) choose(const auto& rank, const auto& measure, const auto& first,
                                   const auto& second, const auto& result) {
    std::array<Candidate, 16> candidates{};
    int count = 0;
    check(rank(dnn_, first, second, convolution_, result, static_cast<int>(candidates.size()),
               &count, candidates.data()),
          "choosing a convolution");
    for (const bool repeatable : {true, false}) {
      for (const Candidate& candidate : std::span(candidates).first(count)) {
        std::size_t bytes = 0;
        if (candidate.status != CUDNN_STATUS_SUCCESS ||
            (repeatable && candidate.determinism != CUDNN_DETERMINISTIC))
          continue;
        // This also says whether the algorithm runs in our kind of arithmetic.
        if (measure(dnn_, first, second, convolution_, result, candidate.algo, &bytes) !=
                CUDNN_STATUS_SUCCESS ||
            bytes > most_bytes)
          continue;
        bytes_ = std::max(bytes_, bytes);
        return candidate.algo;
      }
    }
    fail("cuDNN has no algorithm for a ", sweep_.kernel, " convolution of ", input_);
  }

  cudnnHandle_t dnn_;
  Sweep sweep_;
  Shape input_;
  Shape output_;
  MapsDescriptor x_;
  MapsDescriptor y_;
  cudnnMathType_t math_;
  FilterDescriptor filter_;
  ConvolutionDescriptor convolution_;
  std::size_t bytes_ = 0;
  cudnnConvolutionFwdAlgo_t forward_{};
  cudnnConvolutionBwdDataAlgo_t data_{};
  cudnnConvolutionBwdFilterAlgo_t weights_{};
};

}  // namespace harnn::detail::cuda
