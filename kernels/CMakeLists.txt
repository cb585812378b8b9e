if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(CMAKE_CUDA_ARCHITECTURES 75 80 90 CACHE STRING "The GPUs to compile for")
endif()
enable_language(CUDA)
if(CMAKE_VERSION VERSION_LESS 3.25.2)
  # It does not know that nvcc has C++20.
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
endif()
include(../cmake/cuda-libraries.cmake)

add_library(harnn_cuda STATIC backend.cpp broadcast.cu elementwise.cu grouped_convolution.cu lstm.cu
  normalise.cu persistent_lstm.cu pool.cu training.cu)
add_library(harnn::cuda ALIAS harnn_cuda)
set_target_properties(harnn_cuda PROPERTIES POSITION_INDEPENDENT_CODE ON CUDA_RUNTIME_LIBRARY None
                                            CUDA_STANDARD 20)
target_compile_definitions(harnn_cuda INTERFACE HARNN_WITH_CUDA)
target_link_libraries(harnn_cuda PUBLIC harnn::harnn)
harnn_link(harnn_cuda harnn_cuda_libraries)
target_compile_options(harnn_cuda PRIVATE
  "$<$<COMPILE_LANGUAGE:CUDA>:--extended-lambda;--expt-relaxed-constexpr>")
if(HARNN_WERROR)
  target_compile_options(harnn_cuda PRIVATE
    "$<$<COMPILE_LANGUAGE:CUDA>:-Werror=all-warnings;-Xptxas=--warn-on-spills,--warning-as-error>")
endif()
