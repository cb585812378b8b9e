# The target harnn_cuda_libraries: the CUDA runtime, cuBLAS and cuDNN.

find_package(CUDAToolkit 12 REQUIRED)
find_path(HARNN_CUDNN_INCLUDE_DIR cudnn.h HINTS ${CUDAToolkit_INCLUDE_DIRS} REQUIRED)
find_library(HARNN_CUDNN_LIBRARY cudnn HINTS ${CUDAToolkit_LIBRARY_DIR} REQUIRED)

add_library(harnn_cuda_headers INTERFACE)
target_include_directories(harnn_cuda_headers SYSTEM INTERFACE ${CUDAToolkit_INCLUDE_DIRS} ${HARNN_CUDNN_INCLUDE_DIR})
add_library(harnn_cuda_libraries INTERFACE)
target_link_libraries(harnn_cuda_libraries INTERFACE harnn_cuda_headers CUDA::cudart CUDA::cublas ${HARNN_CUDNN_LIBRARY})
