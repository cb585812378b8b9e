#include <optional>

#include "cudnn_convolution.hpp"
#include "stand_ins.hpp"

// NOLINTBEGIN(readability-identifier-naming): cuDNN chose these names.

using namespace harnn::test::gpu;

struct cudnnContext {
  cudaStream_t stream = nullptr;
};

namespace {

struct Engine {
  std::optional<cudnnBackendNumericalNote_t> note;
  bool supported;
  long workspace;
  float milliseconds;
};

/// In the order of the heuristics. The fastest ones each have a catch.
constexpr std::array<Engine, 6> engines{{
    {CUDNN_NUMERICAL_NOTE_NONDETERMINISTIC, true, 0, 1},
    {CUDNN_NUMERICAL_NOTE_TENSOR_CORE, true, 0, 2},
    {{}, false, 0, 3},
    {{}, true, 900'000'000, 4},
    {{}, true, 1000, 9},
    {CUDNN_NUMERICAL_NOTE_WINOGRAD, true, 2000, 5},
}};

FakeDescriptor& descriptor_of(cudnnBackendDescriptor_t handle) {
  return *static_cast<FakeDescriptor*>(handle);
}

template <class Work>
cudnnStatus_t guarded(const Work& work) try {
  return work();
} catch (const std::invalid_argument& /*error*/) {
  return CUDNN_STATUS_BAD_PARAM;
}

cudnnStatus_t finalise(FakeDescriptor& own) {
  if (own.type == CUDNN_BACKEND_OPERATIONGRAPH_DESCRIPTOR) {
    own.one<void*>(CUDNN_ATTR_OPERATIONGRAPH_HANDLE, CUDNN_TYPE_HANDLE);
    const FakeConvolution valid(own);
  } else if (own.type == CUDNN_BACKEND_ENGINEHEUR_DESCRIPTOR) {
    own.graph =
        &own.linked(CUDNN_ATTR_ENGINEHEUR_OPERATION_GRAPH, CUDNN_BACKEND_OPERATIONGRAPH_DESCRIPTOR);
  } else if (own.type == CUDNN_BACKEND_EXECUTION_PLAN_DESCRIPTOR) {
    const FakeDescriptor& configuration =
        own.linked(CUDNN_ATTR_EXECUTION_PLAN_ENGINE_CONFIG, CUDNN_BACKEND_ENGINECFG_DESCRIPTOR);
    own.one<void*>(CUDNN_ATTR_EXECUTION_PLAN_HANDLE, CUDNN_TYPE_HANDLE);
    own.engine = configuration.engine;
    own.graph = configuration.graph;
    const FakeConvolution convolution(*own.graph);
    state().backward_plans += convolution.result != 2 ? 1 : 0;
    // As in cuDNN, fusion needs channels that fill whole vectors.
    if (!engines.at(own.engine).supported ||
        (convolution.has_bias() && convolution.tensors[2].sizes[1] % 4 != 0))
      return CUDNN_STATUS_NOT_SUPPORTED;
  }
  own.finalised = true;
  return CUDNN_STATUS_SUCCESS;
}

/// Makes the caller's descriptors stand for engines, from `first` on.
void describe_engines(const FakeDescriptor& own, long first, std::span<void* const> handles,
                      cudnnBackendDescriptorType_t type) {
  for (void* const handle : handles) {
    FakeDescriptor& result = descriptor_of(handle);
    expect(result.type == type);
    result.engine = first++;
    result.graph = own.graph;
    result.finalised = true;
  }
}

long get(const FakeDescriptor& own, cudnnBackendAttributeName_t name,
         cudnnBackendAttributeType_t type, long room, void* values) {
  const auto handles = [&](long count) {
    expect(type == CUDNN_TYPE_BACKEND_DESCRIPTOR);
    return std::span(static_cast<void* const*>(values), std::min(room, count));
  };
  if (name == CUDNN_ATTR_ENGINEHEUR_RESULTS) {
    if (own.one<int>(CUDNN_ATTR_ENGINEHEUR_MODE, CUDNN_TYPE_HEUR_MODE) != CUDNN_HEUR_MODE_A)
      return 0;
    const long count = state().only_nondeterministic ? 1 : std::ssize(engines);
    describe_engines(own, 0, handles(count), CUDNN_BACKEND_ENGINECFG_DESCRIPTOR);
    return count;
  }
  expect(room > 0 && own.engine >= 0);
  const Engine& engine = engines.at(own.engine);
  if (name == CUDNN_ATTR_ENGINECFG_ENGINE) {
    describe_engines(own, own.engine, handles(1), CUDNN_BACKEND_ENGINE_DESCRIPTOR);
  } else if (name == CUDNN_ATTR_ENGINE_NUMERICAL_NOTE && type == CUDNN_TYPE_NUMERICAL_NOTE) {
    if (!engine.note) return 0;
    *static_cast<cudnnBackendNumericalNote_t*>(values) = *engine.note;
  } else {
    expect(name == CUDNN_ATTR_EXECUTION_PLAN_WORKSPACE_SIZE && type == CUDNN_TYPE_INT64);
    *static_cast<long*>(values) = engine.workspace;
  }
  return 1;
}

cudnnStatus_t execute(cudaStream_t stream, const FakeDescriptor& plan, const FakeDescriptor& pack) {
  expect(plan.finalised && pack.finalised);
  const FakeConvolution convolution(*plan.graph);
  const Engine& engine = engines.at(plan.engine);
  const auto ids = pack.list<long>(CUDNN_ATTR_VARIANT_PACK_UNIQUE_IDS, CUDNN_TYPE_INT64);
  const auto pointers =
      pack.list<float*>(CUDNN_ATTR_VARIANT_PACK_DATA_POINTERS, CUDNN_TYPE_VOID_PTR);
  const void* const workspace =
      pack.one<void*>(CUDNN_ATTR_VARIANT_PACK_WORKSPACE, CUDNN_TYPE_VOID_PTR);
  expect(ids.size() == (convolution.has_bias() ? 4 : 3) && pointers.size() == ids.size() &&
         (engine.workspace == 0 || owns(workspace, engine.workspace)));
  std::array<float*, 4> data{};
  for (std::size_t k = 0; k < ids.size(); ++k) {
    const FakeTensor& tensor = convolution.tensors[k];
    const auto found = std::ranges::find(ids, tensor.id);
    expect(found != ids.end());
    data[k] = pointers[found - ids.begin()];
    expect(owns(data[k], tensor.size() * sizeof(float)) &&
           reinterpret_cast<std::uintptr_t>(data[k]) % tensor.alignment == 0);
  }
  // An engine that cannot be captured waits for its stream, which is what breaks the capture.
  if (state().cudnn_refuses_capture && is_capturing(stream) &&
      cudaStreamSynchronize(stream) != cudaSuccess)
    return CUDNN_STATUS_EXECUTION_FAILED;
  const cudaError_t status = enqueue(stream, [convolution, data, number = plan.engine] {
    convolution.run(data);
    state().last_engine = number;
    state().clock += engines.at(number).milliseconds;
  });
  return status == cudaSuccess ? CUDNN_STATUS_SUCCESS : CUDNN_STATUS_EXECUTION_FAILED;
}

}  // namespace

size_t cudnnGetVersion() { return state().cudnn_version; }
const char* cudnnGetErrorString(cudnnStatus_t /*status*/) {
  return "the stand-in refused the call";
}
cudnnStatus_t cudnnCreate(cudnnHandle_t* handle) {
  return create<cudnnContext, cudnnStatus_t>(handle);
}
cudnnStatus_t cudnnDestroy(cudnnHandle_t handle) {
  return destroy<cudnnContext, cudnnStatus_t>(handle);
}

cudnnStatus_t cudnnSetStream(cudnnHandle_t handle, cudaStream_t streamId) {
  handle->stream = streamId;
  return CUDNN_STATUS_SUCCESS;
}

cudnnStatus_t cudnnBackendCreateDescriptor(cudnnBackendDescriptorType_t descriptorType,
                                           cudnnBackendDescriptor_t* descriptor) {
  FakeDescriptor* fresh = nullptr;
  create<FakeDescriptor, cudnnStatus_t>(&fresh);
  fresh->type = descriptorType;
  *descriptor = fresh;
  return CUDNN_STATUS_SUCCESS;
}

cudnnStatus_t cudnnBackendDestroyDescriptor(cudnnBackendDescriptor_t descriptor) {
  return destroy<FakeDescriptor, cudnnStatus_t>(&descriptor_of(descriptor));
}

cudnnStatus_t cudnnBackendSetAttribute(cudnnBackendDescriptor_t descriptor,
                                       cudnnBackendAttributeName_t attributeName,
                                       cudnnBackendAttributeType_t attributeType,
                                       int64_t elementCount, const void* arrayOfElements) {
  FakeDescriptor& own = descriptor_of(descriptor);
  if (own.finalised) return CUDNN_STATUS_NOT_INITIALIZED;
  const auto* const first = static_cast<const char*>(arrayOfElements);
  own.attributes[attributeName] = {attributeType,
                                   {first, first + (elementCount * element_size(attributeType))}};
  return CUDNN_STATUS_SUCCESS;
}

cudnnStatus_t cudnnBackendFinalize(cudnnBackendDescriptor_t descriptor) {
  return guarded([&] { return finalise(descriptor_of(descriptor)); });
}

cudnnStatus_t cudnnBackendGetAttribute(cudnnBackendDescriptor_t descriptor,
                                       cudnnBackendAttributeName_t attributeName,
                                       cudnnBackendAttributeType_t attributeType,
                                       int64_t requestedElementCount, int64_t* elementCount,
                                       void* arrayOfElements) {
  const FakeDescriptor& own = descriptor_of(descriptor);
  if (!own.finalised) return CUDNN_STATUS_NOT_INITIALIZED;
  return guarded([&] {
    *elementCount = get(own, attributeName, attributeType, requestedElementCount, arrayOfElements);
    return CUDNN_STATUS_SUCCESS;
  });
}

cudnnStatus_t cudnnBackendExecute(cudnnHandle_t handle, cudnnBackendDescriptor_t executionPlan,
                                  cudnnBackendDescriptor_t variantPack) {
  return guarded([&] {
    return execute(handle->stream, descriptor_of(executionPlan), descriptor_of(variantPack));
  });
}

// NOLINTEND(readability-identifier-naming)
