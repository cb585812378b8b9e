set(CMAKE_UNITY_BUILD OFF)  # the back end is compiled alone, as it is for a GPU

add_library(cuda_suite OBJECT cuda_test.cpp)
harnn_link(cuda_suite test_main)

# On a real GPU.
add_executable(gpu_tests)
harnn_link(gpu_tests cuda_suite conformance test_main harnn::cuda)
add_executable(gpu_probe gpu_probe.cpp)
harnn_link(gpu_probe harnn::cuda)
add_test(NAME gpu COMMAND gpu_probe $<TARGET_FILE:gpu_tests>)
set_tests_properties(gpu PROPERTIES SKIP_RETURN_CODE 77)

# The same host code and kernel source, on stand-ins for NVIDIA's libraries, under AddressSanitizer.
find_package(Boost REQUIRED COMPONENTS context)
add_library(stand_in_backend OBJECT ${PROJECT_SOURCE_DIR}/kernels/backend.cpp host_kernels.cpp blocks.cpp
  runtime_stand_in.cpp cublas_stand_in.cpp cudnn_stand_in.cpp)
target_include_directories(stand_in_backend PUBLIC ${PROJECT_SOURCE_DIR}/kernels)
# The sanitizer does not know of the fibres, so it must leave stacks alone. The libraries' stand-ins check
# their own bounds.
set_source_files_properties(${PROJECT_SOURCE_DIR}/kernels/backend.cpp host_kernels.cpp runtime_stand_in.cpp
  PROPERTIES COMPILE_OPTIONS "-O1;-fsanitize=address;--param=asan-stack=0")
target_link_options(stand_in_backend PUBLIC -fsanitize=address)
harnn_link(stand_in_backend harnn::harnn harnn_cuda_headers Boost::context)
add_executable(stand_in_tests stand_in_test.cpp launches_test.cpp)
set_target_properties(stand_in_tests PROPERTIES UNITY_BUILD ON)
harnn_link(stand_in_tests hot_loops stand_in_backend cuda_suite conformance test_main harnn_cuda_headers
  Threads::Threads)
add_test(NAME cuda_stand_ins COMMAND stand_in_tests)

# A user's layer, unchanged, on the stand-ins.
add_executable(stand_in_custom_layer ${PROJECT_SOURCE_DIR}/examples/custom_layer.cpp)
target_compile_definitions(stand_in_custom_layer PRIVATE HARNN_WITH_CUDA)
target_compile_options(stand_in_custom_layer PRIVATE -O0)
harnn_link(stand_in_custom_layer stand_in_backend harnn::precompiled harnn::onnx harnn_cuda_headers)
add_test(NAME custom_layer_on_stand_ins COMMAND stand_in_custom_layer)
