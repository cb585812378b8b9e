#pragma once

// cuDNN 9's graph API: from a description of a convolution to the plans that can execute it.

#include <array>
#include <list>
#include <vector>

#include <harnn/backend/operations.hpp>

#include "resources.hpp"

namespace harnn::detail::cuda {

class Descriptor {
 public:
  explicit Descriptor(cudnnBackendDescriptorType_t type) {
    check(cudnnBackendCreateDescriptor(type, &handle_), "creating a descriptor");
  }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { cudnnBackendDestroyDescriptor(handle_); }

  operator cudnnBackendDescriptor_t() const { return handle_; }

  template <class T>
  Descriptor& set(cudnnBackendAttributeName_t name, cudnnBackendAttributeType_t type,
                  std::span<const T> values) {
    check(cudnnBackendSetAttribute(handle_, name, type, std::ssize(values),
                                   static_cast<const void*>(values.data())),
          "describing a convolution");
    return *this;
  }
  template <class T>
  Descriptor& set(cudnnBackendAttributeName_t name, cudnnBackendAttributeType_t type, T value) {
    return set(name, type, std::span<const T>(&value, 1));
  }
  Descriptor& set_integers(cudnnBackendAttributeName_t name,
                           std::initializer_list<std::int64_t> values) {
    return set(name, CUDNN_TYPE_INT64, std::span(values.begin(), values.size()));
  }
  Descriptor& link(cudnnBackendAttributeName_t name, cudnnBackendDescriptor_t other) {
    return set(name, CUDNN_TYPE_BACKEND_DESCRIPTOR, other);
  }

  /// Fills `values`, and returns how many there were. A failure gives none.
  template <class T>
  Index get(cudnnBackendAttributeName_t name, cudnnBackendAttributeType_t type,
            std::span<T> values) const {
    std::int64_t count = 0;
    const cudnnStatus_t status = cudnnBackendGetAttribute(
        handle_, name, type, std::ssize(values), &count, static_cast<void*>(values.data()));
    return status == CUDNN_STATUS_SUCCESS ? std::min<Index>(count, std::ssize(values)) : -1;
  }

  Descriptor& finalise() {
    check(cudnnBackendFinalize(handle_), "describing a convolution");
    return *this;
  }
  /// False for what cuDNN does not support.
  bool try_finalise() {
    const bool supported = cudnnBackendFinalize(handle_) == CUDNN_STATUS_SUCCESS;
    if (!supported) cudaGetLastError();
    return supported;
  }

 private:
  cudnnBackendDescriptor_t handle_ = nullptr;
};

enum class ConvolutionPass : std::uint8_t { forward, input_gradient, filter_gradient };

/// The tensors of a pass, or their gradients: x, the filter, y, and the bias or null. cuDNN's
/// channels-last filter is [filters, height, width, channels], the transpose of our weight.
using ConvolutionData = std::array<const float*, 4>;

struct ConvolutionProblem {
  ConvolutionPass pass = ConvolutionPass::forward;
  KernelGeometry geometry{};
  Shape input{};
  Shape output{};
  /// Of each tensor's address, in bytes and at most 16.
  std::array<Index, 4> alignments{16, 16, 16, 16};
  /// What a forward pass fuses.
  bool bias = false;
  bool relu = false;
  /// The tensors lie in memory as NCHW, though their shapes are given as above. Only the benchmark
  /// asks for this.
  bool channels_first = false;

  bool operator==(const ConvolutionProblem&) const = default;
};

/// A way to execute a graph.
struct ExecutionPlan {
  cudnnBackendDescriptor_t descriptor = nullptr;
  Index workspace_bytes = 0;
  bool has_bias = false;

  void execute(cudnnHandle_t dnn, const ConvolutionData& data, float* workspace) const {
    constexpr std::array<std::int64_t, 4> ids{0, 1, 2, 3};
    const std::size_t count = has_bias ? 4 : 3;
    Descriptor pack(CUDNN_BACKEND_VARIANT_PACK_DESCRIPTOR);
    pack.set(CUDNN_ATTR_VARIANT_PACK_UNIQUE_IDS, CUDNN_TYPE_INT64, std::span(ids).first(count))
        .set(CUDNN_ATTR_VARIANT_PACK_DATA_POINTERS, CUDNN_TYPE_VOID_PTR,
             std::span(data).first(count))
        .set(CUDNN_ATTR_VARIANT_PACK_WORKSPACE, CUDNN_TYPE_VOID_PTR, workspace)
        .finalise();
    check(cudnnBackendExecute(dnn, descriptor, pack), "a convolution");
  }
};

/// Which of cuDNN's engines may be used.
struct EngineFilter {
  bool tf32 = false;
  bool nondeterministic = false;
  /// Planning can take a compilation, so only so many of the suggestions are tried.
  Index most_plans = 8;
};

/// It owns every descriptor, since a plan may refer to those that it was made from.
class ConvolutionGraph {
 public:
  ConvolutionGraph(cudnnHandle_t dnn, const ConvolutionProblem& problem)
      : dnn_(dnn), problem_(problem) {
    const Shape& y = problem.output;
    const Shape filter{y[3], problem.geometry.kernel.height, problem.geometry.kernel.width,
                       problem.input[3]};
    // The tensors between fused operations are virtual: they are never written to memory.
    const Descriptor& result = tensor(y, 2);
    const Descriptor& convolved = problem.bias ? tensor(y, 4) : result;
    std::vector<cudnnBackendDescriptor_t> operations{
        convolution(tensor(problem.input, 0), tensor(filter, 1), convolved)};
    if (problem.bias) {
      const Descriptor& biased = problem.relu ? tensor(y, 5) : result;
      operations.push_back(
          pointwise(CUDNN_POINTWISE_ADD, convolved, tensor({1, 1, 1, y[3]}, 3), biased));
      if (problem.relu)
        operations.push_back(pointwise(CUDNN_POINTWISE_RELU_FWD, biased, nullptr, result));
    }
    Descriptor& graph = make(CUDNN_BACKEND_OPERATIONGRAPH_DESCRIPTOR);
    graph
        .set(CUDNN_ATTR_OPERATIONGRAPH_OPS, CUDNN_TYPE_BACKEND_DESCRIPTOR,
             std::span<const cudnnBackendDescriptor_t>(operations))
        .set(CUDNN_ATTR_OPERATIONGRAPH_HANDLE, CUDNN_TYPE_HANDLE, dnn);
    if (graph.try_finalise()) graph_ = graph;
  }

  /// In the order of cuDNN's heuristics. There may be none.
  std::vector<ExecutionPlan> plans(const EngineFilter& filter) {
    std::vector<ExecutionPlan> found;
    for (const cudnnBackendHeurMode_t mode : {CUDNN_HEUR_MODE_A, CUDNN_HEUR_MODE_FALLBACK}) {
      for (const Descriptor* const configuration : suggestions(mode)) {
        if (std::ssize(found) < filter.most_plans && is_allowed(*configuration, filter))
          add_plan(*configuration, found);
      }
    }
    return found;
  }

 private:
  Descriptor& make(cudnnBackendDescriptorType_t type) { return descriptors_.emplace_back(type); }

  /// Of a shape [n, height, width, channels], which cuDNN takes as n, channels, height, width.
  const Descriptor& tensor(const Shape& shape, std::int64_t id) {
    narrow(shape.elements());
    const bool is_virtual = id > 3;
    const Index channel = problem_.channels_first ? shape[1] * shape[2] : 1;
    const Index column = problem_.channels_first ? 1 : shape[3];
    return make(CUDNN_BACKEND_TENSOR_DESCRIPTOR)
        .set(CUDNN_ATTR_TENSOR_DATA_TYPE, CUDNN_TYPE_DATA_TYPE, CUDNN_DATA_FLOAT)
        .set_integers(CUDNN_ATTR_TENSOR_DIMENSIONS, {shape[0], shape[3], shape[1], shape[2]})
        .set_integers(CUDNN_ATTR_TENSOR_STRIDES,
                      {shape.elements() / shape[0], channel, shape[2] * column, column})
        .set_integers(CUDNN_ATTR_TENSOR_UNIQUE_ID, {id})
        .set_integers(CUDNN_ATTR_TENSOR_BYTE_ALIGNMENT,
                      {is_virtual ? 16 : problem_.alignments.at(id)})
        .set(CUDNN_ATTR_TENSOR_IS_VIRTUAL, CUDNN_TYPE_BOOLEAN, is_virtual)
        .finalise();
  }

  const Descriptor& convolution(const Descriptor& x, const Descriptor& filter,
                                const Descriptor& y) {
    struct Names {
      cudnnBackendDescriptorType_t operation;
      cudnnBackendAttributeName_t x, filter, y, geometry, alpha, beta;
    };
    constexpr std::array<Names, 3> passes{{
        {CUDNN_BACKEND_OPERATION_CONVOLUTION_FORWARD_DESCRIPTOR,
         CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_X, CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_W,
         CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_Y,
         CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_CONV_DESC,
         CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_ALPHA,
         CUDNN_ATTR_OPERATION_CONVOLUTION_FORWARD_BETA},
        {CUDNN_BACKEND_OPERATION_CONVOLUTION_BACKWARD_DATA_DESCRIPTOR,
         CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_DX, CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_W,
         CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_DY,
         CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_CONV_DESC,
         CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_ALPHA,
         CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_DATA_BETA},
        {CUDNN_BACKEND_OPERATION_CONVOLUTION_BACKWARD_FILTER_DESCRIPTOR,
         CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_X,
         CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_DW,
         CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_DY,
         CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_CONV_DESC,
         CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_ALPHA,
         CUDNN_ATTR_OPERATION_CONVOLUTION_BWD_FILTER_BETA},
    }};
    const Names& names = passes.at(static_cast<std::size_t>(problem_.pass));
    const auto [kernel, stride, dilation, padding] = problem_.geometry;
    const Descriptor& geometry =
        make(CUDNN_BACKEND_CONVOLUTION_DESCRIPTOR)
            .set(CUDNN_ATTR_CONVOLUTION_COMP_TYPE, CUDNN_TYPE_DATA_TYPE, CUDNN_DATA_FLOAT)
            .set(CUDNN_ATTR_CONVOLUTION_CONV_MODE, CUDNN_TYPE_CONVOLUTION_MODE,
                 CUDNN_CROSS_CORRELATION)
            .set_integers(CUDNN_ATTR_CONVOLUTION_SPATIAL_DIMS, {2})
            .set_integers(CUDNN_ATTR_CONVOLUTION_PRE_PADDINGS, {padding.height, padding.width})
            .set_integers(CUDNN_ATTR_CONVOLUTION_POST_PADDINGS, {padding.height, padding.width})
            .set_integers(CUDNN_ATTR_CONVOLUTION_DILATIONS, {dilation.height, dilation.width})
            .set_integers(CUDNN_ATTR_CONVOLUTION_FILTER_STRIDES, {stride.height, stride.width})
            .finalise();
    return make(names.operation)
        .link(names.x, x)
        .link(names.filter, filter)
        .link(names.y, y)
        .link(names.geometry, geometry)
        .set(names.alpha, CUDNN_TYPE_FLOAT, 1.0F)
        .set(names.beta, CUDNN_TYPE_FLOAT, 0.0F)
        .finalise();
  }

  const Descriptor& pointwise(cudnnPointwiseMode_t mode, const Descriptor& x,
                              cudnnBackendDescriptor_t other, const Descriptor& y) {
    Descriptor& function = make(CUDNN_BACKEND_POINTWISE_DESCRIPTOR);
    function.set(CUDNN_ATTR_POINTWISE_MODE, CUDNN_TYPE_POINTWISE_MODE, mode)
        .set(CUDNN_ATTR_POINTWISE_MATH_PREC, CUDNN_TYPE_DATA_TYPE, CUDNN_DATA_FLOAT);
    // Otherwise ReLU would turn NaN into 0, and hide it.
    if (mode == CUDNN_POINTWISE_RELU_FWD)
      function.set(CUDNN_ATTR_POINTWISE_NAN_PROPAGATION, CUDNN_TYPE_NAN_PROPOGATION,
                   CUDNN_PROPAGATE_NAN);
    Descriptor& operation = make(CUDNN_BACKEND_OPERATION_POINTWISE_DESCRIPTOR);
    operation.link(CUDNN_ATTR_OPERATION_POINTWISE_PW_DESCRIPTOR, function.finalise())
        .link(CUDNN_ATTR_OPERATION_POINTWISE_XDESC, x)
        .link(CUDNN_ATTR_OPERATION_POINTWISE_YDESC, y);
    if (other != nullptr) operation.link(CUDNN_ATTR_OPERATION_POINTWISE_BDESC, other);
    return operation.finalise();
  }

  std::vector<const Descriptor*> suggestions(cudnnBackendHeurMode_t mode) {
    if (graph_ == nullptr) return {};
    Descriptor& heuristics = make(CUDNN_BACKEND_ENGINEHEUR_DESCRIPTOR);
    heuristics.link(CUDNN_ATTR_ENGINEHEUR_OPERATION_GRAPH, graph_)
        .set(CUDNN_ATTR_ENGINEHEUR_MODE, CUDNN_TYPE_HEUR_MODE, mode);
    if (!heuristics.try_finalise()) return {};
    // A request for no results gives their number.
    std::int64_t count = 0;
    if (cudnnBackendGetAttribute(heuristics, CUDNN_ATTR_ENGINEHEUR_RESULTS,
                                 CUDNN_TYPE_BACKEND_DESCRIPTOR, 0, &count,
                                 nullptr) != CUDNN_STATUS_SUCCESS)
      return {};
    std::vector<const Descriptor*> configurations;
    std::vector<cudnnBackendDescriptor_t> handles;
    for (std::int64_t i = 0; i < count; ++i)
      handles.push_back(*configurations.emplace_back(&make(CUDNN_BACKEND_ENGINECFG_DESCRIPTOR)));
    configurations.resize(
        std::max<Index>(heuristics.get(CUDNN_ATTR_ENGINEHEUR_RESULTS, CUDNN_TYPE_BACKEND_DESCRIPTOR,
                                       std::span(handles)),
                        0));
    return configurations;
  }

  /// On float tensors, an engine that uses tensor cores rounds to TF32.
  bool is_allowed(const Descriptor& configuration, const EngineFilter& filter) {
    const Descriptor& engine = make(CUDNN_BACKEND_ENGINE_DESCRIPTOR);
    std::array<cudnnBackendDescriptor_t, 1> handle{engine};
    std::array<cudnnBackendNumericalNote_t, 32> notes{};
    if (configuration.get(CUDNN_ATTR_ENGINECFG_ENGINE, CUDNN_TYPE_BACKEND_DESCRIPTOR,
                          std::span<cudnnBackendDescriptor_t>(handle)) < 0)
      return false;
    const Index count = engine.get(CUDNN_ATTR_ENGINE_NUMERICAL_NOTE, CUDNN_TYPE_NUMERICAL_NOTE,
                                   std::span(notes).first(CUDNN_NUMERICAL_NOTE_TYPE_COUNT));
    return count >= 0 && std::ranges::none_of(std::span(notes).first(count), [&](auto note) {
             return note == CUDNN_NUMERICAL_NOTE_DOWN_CONVERT_INPUTS ||
                    note == CUDNN_NUMERICAL_NOTE_REDUCED_PRECISION_REDUCTION ||
                    (note == CUDNN_NUMERICAL_NOTE_TENSOR_CORE && !filter.tf32) ||
                    (note == CUDNN_NUMERICAL_NOTE_NONDETERMINISTIC && !filter.nondeterministic);
           });
  }

  void add_plan(const Descriptor& configuration, std::vector<ExecutionPlan>& found) {
    Descriptor& plan = make(CUDNN_BACKEND_EXECUTION_PLAN_DESCRIPTOR);
    plan.set(CUDNN_ATTR_EXECUTION_PLAN_HANDLE, CUDNN_TYPE_HANDLE, dnn_)
        .link(CUDNN_ATTR_EXECUTION_PLAN_ENGINE_CONFIG, configuration);
    std::int64_t bytes = 0;
    if (plan.try_finalise() && plan.get(CUDNN_ATTR_EXECUTION_PLAN_WORKSPACE_SIZE, CUDNN_TYPE_INT64,
                                        std::span(&bytes, 1)) >= 0)
      found.push_back({.descriptor = plan, .workspace_bytes = bytes, .has_bias = problem_.bias});
  }

  cudnnHandle_t dnn_;
  ConvolutionProblem problem_;
  std::list<Descriptor> descriptors_;
  cudnnBackendDescriptor_t graph_ = nullptr;
};

}  // namespace harnn::detail::cuda
