find_package(benchmark REQUIRED)
find_library(HARNN_DNNL_LIBRARY dnnl REQUIRED)

add_executable(compare_driver compare_driver.cpp)
harnn_link(compare_driver harnn::precompiled)

add_library(ceiling OBJECT ceiling.cpp)
harnn_link(ceiling harnn::precompiled)
add_executable(network_benchmark network_benchmark.cpp)
harnn_link(network_benchmark ceiling harnn::precompiled benchmark::benchmark)
add_executable(operation_benchmark operation_benchmark.cpp)
harnn_link(operation_benchmark ceiling harnn::precompiled benchmark::benchmark ${HARNN_DNNL_LIBRARY})

if(HARNN_CUDA)
  add_executable(cudnn_benchmark cudnn_benchmark.cpp)
  target_include_directories(cudnn_benchmark PRIVATE ${PROJECT_SOURCE_DIR}/kernels)
  harnn_link(cudnn_benchmark harnn::precompiled harnn::cuda harnn_cuda_libraries benchmark::benchmark)
endif()
