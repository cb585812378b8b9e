# harnn::cuda, in a package that was built with HARNN_CUDA, for a project that asks for the component.

if("cuda" IN_LIST harnn_FIND_COMPONENTS AND NOT TARGET harnn::cuda)
  include("${CMAKE_CURRENT_LIST_DIR}/cuda-libraries.cmake")
  add_library(harnn::cuda STATIC IMPORTED)
  set_target_properties(harnn::cuda PROPERTIES IMPORTED_LOCATION "${HARNN_SOURCES_DIR}/../libharnn_cuda.a")
  target_link_libraries(harnn::cuda INTERFACE harnn::harnn $<LINK_ONLY:harnn_cuda_libraries>)
endif()
