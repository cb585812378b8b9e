#include <array>
#include <cudnn.h>
#include <vector>

#include "stand_ins.hpp"

// NOLINTBEGIN(readability-identifier-naming): cuDNN chose these names.

using namespace harnn::test::gpu;

struct cudnnContext {
  cudaStream_t stream = nullptr;
};

/// Sizes are always given as N, C, H, W, whatever the format. For a filter, N counts the outputs.
struct cudnnTensorStruct {
  long n = 0;
  long c = 0;
  long h = 0;
  long w = 0;
  cudnnTensorFormat_t format = CUDNN_TENSOR_NCHW;

  long size() const { return n * c * h * w; }
  long at(long in, long ic, long ih, long iw) const {
    return format == CUDNN_TENSOR_NHWC ? (((((in * h) + ih) * w) + iw) * c) + ic
                                       : (((((in * c) + ic) * h) + ih) * w) + iw;
  }
};

struct cudnnFilterStruct : cudnnTensorStruct {};

struct cudnnConvolutionStruct {
  std::array<long, 2> padding{};
  std::array<long, 2> stride{};
  std::array<long, 2> dilation{};
  bool flipped = false;
};

namespace {

constexpr std::size_t workspace_needed = 1000;

cudnnStatus_t status(bool valid) { return valid ? CUDNN_STATUS_SUCCESS : CUDNN_STATUS_BAD_PARAM; }

cudnnStatus_t describe(cudnnTensorStruct& tensor, const cudnnTensorStruct& as,
                       cudnnDataType_t type) {
  tensor = as;
  return status(type == CUDNN_DATA_FLOAT && as.n > 0 && as.c > 0 && as.h > 0 && as.w > 0);
}

/// A convolution's three tensors, in the order x, w, y.
struct Problem {
  std::array<cudnnTensorStruct, 3> tensors;
  cudnnConvolutionStruct by;

  bool valid() const {
    const auto& [x, w, y] = tensors;
    const auto outputs = [&](long inputs, long taps, int axis) {
      return 1 + ((inputs + (2 * by.padding[axis]) - (((taps - 1) * by.dilation[axis]) + 1)) /
                  by.stride[axis]);
    };
    return by.stride[0] > 0 && x.c == w.c && y.c == w.n && y.n == x.n &&
           y.h == outputs(x.h, w.h, 0) && y.w == outputs(x.w, w.w, 1);
  }

  /// Calls `visit(places)` with the places in x, w and y of every term y += x * w.
  template <class Visit>
  void for_each_term(const Visit& visit) const {
    const auto& [x, w, y] = tensors;
    for (long out = 0; out < y.n * y.h * y.w; ++out) {
      const auto [n, p, q] = std::array{out / y.w / y.h, out / y.w % y.h, out % y.w};
      for (long tap = 0; tap < w.h * w.w; ++tap) {
        const long row = (p * by.stride[0]) + (tap / w.w * by.dilation[0]) - by.padding[0];
        const long column = (q * by.stride[1]) + (tap % w.w * by.dilation[1]) - by.padding[1];
        if (row < 0 || row >= x.h || column < 0 || column >= x.w) continue;
        const long used = by.flipped ? (w.h * w.w) - 1 - tap : tap;
        for (long k = 0; k < w.n; ++k) {
          for (long c = 0; c < w.c; ++c)
            visit(std::array{x.at(n, c, row, column), w.at(k, c, used / w.w, used % w.w),
                             y.at(n, k, p, q)});
        }
      }
    }
  }

  /// The tensor numbered `result` becomes alpha times the sum of the other two's products, plus
  /// beta times itself.
  cudnnStatus_t run(cudnnHandle_t handle, std::array<const void*, 3> data, int result,
                    const void* alpha, const void* beta, int algorithm, void* workspace,
                    std::size_t bytes) const {
    bool fits = valid() && algorithm == 1 && bytes >= workspace_needed && owns(workspace, bytes);
    for (int i = 0; i < 3; ++i) fits = fits && owns(data[i], tensors[i].size() * sizeof(float));
    if (!fits) return status(false);
    enqueue(handle->stream, [=, *this, scale = *static_cast<const float*>(alpha),
                             kept = *static_cast<const float*>(beta)] {
      const auto value = [&](int i, const auto& places) {
        return static_cast<const float*>(data[i % 3])[places[i % 3]];
      };
      std::vector<double> sums(tensors[result].size());
      for_each_term([&](const auto& places) {
        sums[places[result]] += double{value(result + 1, places)} * value(result + 2, places);
      });
      auto* out = static_cast<float*>(const_cast<void*>(data[result]));
      for (std::size_t i = 0; i < sums.size(); ++i)
        out[i] = (scale * static_cast<float>(sums[i])) + (kept == 0 ? 0 : kept * out[i]);
    });
    return status(true);
  }

  /// The first does not apply and the second does not repeat, so only the third, algorithm 1, is
  /// right.
  template <class Candidate>
  cudnnStatus_t rank(int wanted, int* count, Candidate* candidates) const {
    for (*count = 0; *count < std::min(wanted, 3); ++*count) {
      Candidate& candidate = candidates[*count] = {};
      candidate.algo = static_cast<decltype(candidate.algo)>(3 - *count);
      candidate.status = *count == 0 ? CUDNN_STATUS_NOT_SUPPORTED : CUDNN_STATUS_SUCCESS;
      candidate.determinism = *count == 1 ? CUDNN_NON_DETERMINISTIC : CUDNN_DETERMINISTIC;
    }
    return status(valid());
  }

  cudnnStatus_t measure(std::size_t* bytes) const {
    *bytes = workspace_needed;
    return status(valid());
  }
};

using Tensor = cudnnTensorDescriptor_t;
using Filter = cudnnFilterDescriptor_t;
using Convolution = cudnnConvolutionDescriptor_t;

Problem problem(Tensor x, Filter w, Tensor y, Convolution by) {
  return {{*x, cudnnTensorStruct{w->n, w->c, w->h, w->w, w->format}, *y}, *by};
}

}  // namespace

const char* cudnnGetErrorString(cudnnStatus_t /*status*/) {
  return "the stand-in refused the call";
}
cudnnStatus_t cudnnCreate(cudnnHandle_t* handle) {
  return create<cudnnContext, cudnnStatus_t>(handle);
}
cudnnStatus_t cudnnDestroy(cudnnHandle_t handle) {
  return destroy<cudnnContext, cudnnStatus_t>(handle);
}
cudnnStatus_t cudnnCreateTensorDescriptor(Tensor* tensor) {
  return create<cudnnTensorStruct, cudnnStatus_t>(tensor);
}
cudnnStatus_t cudnnDestroyTensorDescriptor(Tensor tensor) {
  return destroy<cudnnTensorStruct, cudnnStatus_t>(tensor);
}
cudnnStatus_t cudnnCreateFilterDescriptor(Filter* filter) {
  return create<cudnnFilterStruct, cudnnStatus_t>(filter);
}
cudnnStatus_t cudnnDestroyFilterDescriptor(Filter filter) {
  return destroy<cudnnFilterStruct, cudnnStatus_t>(filter);
}
cudnnStatus_t cudnnCreateConvolutionDescriptor(Convolution* by) {
  return create<cudnnConvolutionStruct, cudnnStatus_t>(by);
}
cudnnStatus_t cudnnDestroyConvolutionDescriptor(Convolution by) {
  return destroy<cudnnConvolutionStruct, cudnnStatus_t>(by);
}

cudnnStatus_t cudnnSetStream(cudnnHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return status(true);
}

cudnnStatus_t cudnnSetTensor4dDescriptor(Tensor tensor, cudnnTensorFormat_t format,
                                         cudnnDataType_t type, int n, int c, int h, int w) {
  return describe(*tensor, {n, c, h, w, format}, type);
}

cudnnStatus_t cudnnSetFilter4dDescriptor(Filter filter, cudnnDataType_t type,
                                         cudnnTensorFormat_t format, int k, int c, int h, int w) {
  return describe(*filter, {k, c, h, w, format}, type);
}

cudnnStatus_t cudnnSetConvolution2dDescriptor(Convolution by, int pad_h, int pad_w, int u, int v,
                                              int dilation_h, int dilation_w,
                                              cudnnConvolutionMode_t mode, cudnnDataType_t type) {
  *by = {{pad_h, pad_w}, {u, v}, {dilation_h, dilation_w}, mode == CUDNN_CONVOLUTION};
  return status(type == CUDNN_DATA_FLOAT && pad_h >= 0 && pad_w >= 0 && u > 0 && v > 0 &&
                dilation_h > 0 && dilation_w > 0);
}

cudnnStatus_t cudnnSetConvolutionMathType(Convolution /*by*/, cudnnMathType_t math) {
  state().dnn_tf32 = math != CUDNN_FMA_MATH;
  return status(true);
}

cudnnStatus_t cudnnGetConvolutionForwardAlgorithm_v7(cudnnHandle_t /*handle*/, Tensor x, Filter w,
                                                     Convolution by, Tensor y, int wanted,
                                                     int* count,
                                                     cudnnConvolutionFwdAlgoPerf_t* candidates) {
  return problem(x, w, y, by).rank(wanted, count, candidates);
}

cudnnStatus_t cudnnGetConvolutionBackwardDataAlgorithm_v7(
    cudnnHandle_t /*handle*/, Filter w, Tensor y, Convolution by, Tensor x, int wanted, int* count,
    cudnnConvolutionBwdDataAlgoPerf_t* candidates) {
  return problem(x, w, y, by).rank(wanted, count, candidates);
}

cudnnStatus_t cudnnGetConvolutionBackwardFilterAlgorithm_v7(
    cudnnHandle_t /*handle*/, Tensor x, Tensor y, Convolution by, Filter w, int wanted, int* count,
    cudnnConvolutionBwdFilterAlgoPerf_t* candidates) {
  return problem(x, w, y, by).rank(wanted, count, candidates);
}

cudnnStatus_t cudnnGetConvolutionForwardWorkspaceSize(cudnnHandle_t /*handle*/, Tensor x, Filter w,
                                                      Convolution by, Tensor y,
                                                      cudnnConvolutionFwdAlgo_t /*algorithm*/,
                                                      std::size_t* bytes) {
  return problem(x, w, y, by).measure(bytes);
}

cudnnStatus_t cudnnGetConvolutionBackwardDataWorkspaceSize(
    cudnnHandle_t /*handle*/, Filter w, Tensor y, Convolution by, Tensor x,
    cudnnConvolutionBwdDataAlgo_t /*algorithm*/, std::size_t* bytes) {
  return problem(x, w, y, by).measure(bytes);
}

cudnnStatus_t cudnnGetConvolutionBackwardFilterWorkspaceSize(
    cudnnHandle_t /*handle*/, Tensor x, Tensor y, Convolution by, Filter w,
    cudnnConvolutionBwdFilterAlgo_t /*algorithm*/, std::size_t* bytes) {
  return problem(x, w, y, by).measure(bytes);
}

cudnnStatus_t cudnnConvolutionForward(cudnnHandle_t handle, const void* alpha, Tensor x,
                                      const void* x_data, Filter w, const void* w_data,
                                      Convolution by, cudnnConvolutionFwdAlgo_t algorithm,
                                      void* workspace, std::size_t bytes, const void* beta,
                                      Tensor y, void* y_data) {
  return problem(x, w, y, by)
      .run(handle, {x_data, w_data, y_data}, 2, alpha, beta, algorithm, workspace, bytes);
}

cudnnStatus_t cudnnConvolutionBackwardData(cudnnHandle_t handle, const void* alpha, Filter w,
                                           const void* w_data, Tensor y, const void* dy,
                                           Convolution by, cudnnConvolutionBwdDataAlgo_t algorithm,
                                           void* workspace, std::size_t bytes, const void* beta,
                                           Tensor x, void* dx) {
  return problem(x, w, y, by)
      .run(handle, {dx, w_data, dy}, 0, alpha, beta, algorithm, workspace, bytes);
}

cudnnStatus_t cudnnConvolutionBackwardFilter(cudnnHandle_t handle, const void* alpha, Tensor x,
                                             const void* x_data, Tensor y, const void* dy,
                                             Convolution by,
                                             cudnnConvolutionBwdFilterAlgo_t algorithm,
                                             void* workspace, std::size_t bytes, const void* beta,
                                             Filter w, void* dw) {
  return problem(x, w, y, by)
      .run(handle, {x_data, dw, dy}, 1, alpha, beta, algorithm, workspace, bytes);
}

// NOLINTEND(readability-identifier-naming)
