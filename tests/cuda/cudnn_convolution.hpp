#pragma once

// What the stand-in makes of an operation graph: one pass of a convolution, perhaps followed by a
// bias and a ReLU.

#include <array>
#include <cmath>

#include "cudnn_descriptors.hpp"

namespace harnn::test::gpu {

/// Sizes and strides are in the order N, C, H, W. For a filter, N counts the outputs.
struct FakeTensor {
  FakeTensor() = default;
  FakeTensor(const FakeDescriptor& owner, cudnnBackendAttributeName_t name) {
    const FakeDescriptor& own = owner.linked(name, CUDNN_BACKEND_TENSOR_DESCRIPTOR);
    sizes = own.integers(CUDNN_ATTR_TENSOR_DIMENSIONS, 4);
    strides = own.integers(CUDNN_ATTR_TENSOR_STRIDES, 4);
    id = own.integers(CUDNN_ATTR_TENSOR_UNIQUE_ID, 1)[0];
    alignment = own.integers(CUDNN_ATTR_TENSOR_BYTE_ALIGNMENT, 1)[0];
    is_virtual = own.one<char>(CUDNN_ATTR_TENSOR_IS_VIRTUAL, CUDNN_TYPE_BOOLEAN) != 0;
    expect(own.one<int>(CUDNN_ATTR_TENSOR_DATA_TYPE, CUDNN_TYPE_DATA_TYPE) == CUDNN_DATA_FLOAT &&
           std::ranges::min(sizes) > 0 && alignment >= 4 &&
           at(sizes[0] - 1, sizes[1] - 1, sizes[2] - 1, sizes[3] - 1) == size() - 1);
  }

  long size() const { return sizes[0] * sizes[1] * sizes[2] * sizes[3]; }
  long at(long n, long c, long h, long w) const {
    return (n * strides[0]) + (c * strides[1]) + (h * strides[2]) + (w * strides[3]);
  }

  std::vector<long> sizes;
  std::vector<long> strides;
  long id = -1;
  long alignment = 0;
  bool is_virtual = false;
};

class FakeConvolution {
 public:
  explicit FakeConvolution(const FakeDescriptor& graph) {
    const auto operations = graph.list<const FakeDescriptor*>(CUDNN_ATTR_OPERATIONGRAPH_OPS,
                                                              CUDNN_TYPE_BACKEND_DESCRIPTOR);
    expect(!operations.empty() && operations.size() <= 3);
    read_convolution(*operations[0]);
    for (const FakeDescriptor* const operation : std::span(operations).subspan(1))
      read_pointwise(*operation);
    expect(!tensors[result].is_virtual);
  }

  /// `data` is in the order of `tensors`. It sums in float.
  void run(const std::array<float*, 4>& data) const {
    float* const out = data[result];
    std::fill_n(out, tensors[result].size(), 0.0F);
    const int a = (result + 1) % 3;
    const int b = (result + 2) % 3;
    for_each_term(
        [&](const std::array<long, 3>& at) { out[at[result]] += data[a][at[a]] * data[b][at[b]]; });
    const FakeTensor& y = tensors[2];
    for (long i = 0; has_bias() && i < y.size(); ++i) {
      out[i] += data[3][i / y.strides[1] % y.sizes[1]];
      if (relu_ && (out[i] < 0 || (std::isnan(out[i]) && !keeps_nan_))) out[i] = 0;
    }
  }

  bool has_bias() const { return tensors[3].id >= 0; }

  /// x, the filter, y and the bias, or their gradients; and which of them is written.
  std::array<FakeTensor, 4> tensors;
  int result = 2;

 private:
  void read_convolution(const FakeDescriptor& operation) {
    using Names = std::array<cudnnBackendAttributeName_t, 6>;
    Names names{CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_X,
                CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_W,
                CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_Y,
                CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_CONV_DESC,
                CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_ALPHA,
                CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_BETA};
    if (operation.type == CUDNN_BACKEND_OPERATION_CONVOLUTION_BACKWARD_DATA_DESCRIPTOR) {
      result = 0;
      names = {CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_DX,
               CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_W,
               CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_DY,
               CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_CONV_DESC,
               CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_ALPHA,
               CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_BETA};
    } else if (operation.type == CUDNN_BACKEND_OPERATION_CONVOLUTION_BACKWARD_FILTER_DESCRIPTOR) {
      result = 1;
      names = {CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_X,
               CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_DW,
               CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_DY,
               CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_CONV_DESC,
               CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_ALPHA,
               CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_BETA};
    }
    for (int k = 0; k < 3; ++k) tensors[k] = FakeTensor(operation, names[k]);
    const FakeDescriptor& geometry =
        operation.linked(names[3], CUDNN_BACKEND_CONVOLUTION_DESCRIPTOR);
    padding_ = geometry.integers(CUDNN_ATTR_CONVOLUTION_PRE_PADDINGS, 2);
    stride_ = geometry.integers(CUDNN_ATTR_CONVOLUTION_FILTER_STRIDES, 2);
    dilation_ = geometry.integers(CUDNN_ATTR_CONVOLUTION_DILATIONS, 2);
    const auto after = geometry.integers(CUDNN_ATTR_CONVOLUTION_POST_PADDINGS, 2);
    expect(operation.one<float>(names[4], CUDNN_TYPE_FLOAT) == 1 &&
           operation.one<float>(names[5], CUDNN_TYPE_FLOAT) == 0 &&
           geometry.integers(CUDNN_ATTR_CONVOLUTION_SPATIAL_DIMS, 1)[0] == 2 &&
           geometry.one<int>(CUDNN_ATTR_CONVOLUTION_COMP_TYPE, CUDNN_TYPE_DATA_TYPE) ==
               CUDNN_DATA_FLOAT &&
           geometry.one<int>(CUDNN_ATTR_CONVOLUTION_CONV_MODE, CUDNN_TYPE_CONVOLUTION_MODE) ==
               CUDNN_CROSS_CORRELATION);
    const std::vector<long>& x = tensors[0].sizes;
    const std::vector<long>& w = tensors[1].sizes;
    const std::vector<long>& y = tensors[2].sizes;
    expect(x[1] == w[1] && y[1] == w[0] && y[0] == x[0]);
    for (const int axis : {0, 1}) {
      const long span = ((w[2 + axis] - 1) * dilation_[axis]) + 1;
      expect(stride_[axis] > 0 &&
             y[2 + axis] ==
                 1 + ((x[2 + axis] + padding_[axis] + after[axis] - span) / stride_[axis]));
    }
  }

  void read_pointwise(const FakeDescriptor& operation) {
    const FakeDescriptor& function = operation.linked(CUDNN_ATTR_OPERATION_POINTWISE_PW_DESCRIPTOR,
                                                      CUDNN_BACKEND_POINTWISE_DESCRIPTOR);
    const FakeTensor input(operation, CUDNN_ATTR_OPERATION_POINTWISE_XDESC);
    const int mode = function.one<int>(CUDNN_ATTR_POINTWISE_MODE, CUDNN_TYPE_POINTWISE_MODE);
    expect(result == 2 && input.id == tensors[2].id && input.is_virtual &&
           mode == (has_bias() ? CUDNN_POINTWISE_RELU_FWD : CUDNN_POINTWISE_ADD));
    tensors[2] = FakeTensor(operation, CUDNN_ATTR_OPERATION_POINTWISE_YDESC);
    expect(tensors[2].sizes == input.sizes && tensors[2].id != input.id);
    relu_ = has_bias();
    if (relu_) {
      keeps_nan_ = function.attributes.contains(CUDNN_ATTR_POINTWISE_NAN_PROPAGATION) &&
                   function.one<int>(CUDNN_ATTR_POINTWISE_NAN_PROPAGATION,
                                     CUDNN_TYPE_NAN_PROPOGATION) == CUDNN_PROPAGATE_NAN;
      return;
    }
    tensors[3] = FakeTensor(operation, CUDNN_ATTR_OPERATION_POINTWISE_BDESC);
    expect(tensors[3].sizes == std::vector<long>{1, input.sizes[1], 1, 1});
  }

  /// Calls `visit(places)` with the places in x, w and y of every term y += x * w.
  template <class Visit>
  void for_each_term(const Visit& visit) const {
    const FakeTensor& x = tensors[0];
    const FakeTensor& w = tensors[1];
    const FakeTensor& y = tensors[2];
    for (long out = 0; out < y.size() / y.sizes[1]; ++out) {
      const auto [n, p, q] = std::array{out / y.sizes[3] / y.sizes[2],
                                        out / y.sizes[3] % y.sizes[2], out % y.sizes[3]};
      for (long tap = 0; tap < w.sizes[2] * w.sizes[3]; ++tap) {
        const auto [r, s] = std::array{tap / w.sizes[3], tap % w.sizes[3]};
        const long row = (p * stride_[0]) + (r * dilation_[0]) - padding_[0];
        const long column = (q * stride_[1]) + (s * dilation_[1]) - padding_[1];
        if (row < 0 || row >= x.sizes[2] || column < 0 || column >= x.sizes[3]) continue;
        for (long k = 0; k < w.sizes[0]; ++k) {
          for (long c = 0; c < w.sizes[1]; ++c)
            visit({x.at(n, c, row, column), w.at(k, c, r, s), y.at(n, k, p, q)});
        }
      }
    }
  }

  std::vector<long> padding_;
  std::vector<long> stride_;
  std::vector<long> dilation_;
  bool relu_ = false;
  bool keeps_nan_ = false;
};

}  // namespace harnn::test::gpu
