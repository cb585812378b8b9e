find_package(CLI11 2.1 REQUIRED)

add_executable(harnn main.cpp common.cpp train.cpp predict.cpp inspect.cpp model.cpp bench.cpp)
harnn_link(harnn harnn::precompiled harnn::eigen harnn::zlib harnn::matio harnn::svm harnn::onnx CLI11::CLI11)
# Reading a command line takes no time, but optimising CLI11 does.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
if(HARNN_CUDA)
  target_link_libraries(harnn PRIVATE harnn::cuda)
endif()
