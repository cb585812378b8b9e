find_package(CLI11 2.1 REQUIRED)

# Reading a command line takes no time, but optimising CLI11 does. The linker keeps the first copy of
# an inline function that it meets, so this unoptimised code is an archive that comes last.
add_library(harnn_command_line STATIC main.cpp)
harnn_link(harnn_command_line harnn::precompiled CLI11::CLI11)
target_compile_options(harnn_command_line PRIVATE -O0)

add_executable(harnn common.cpp train.cpp predict.cpp inspect.cpp model.cpp export.cpp bench.cpp team.cpp)
harnn_link(harnn harnn::precompiled harnn_command_line harnn::eigen harnn::zlib harnn::matio harnn::svm harnn::onnx)
# The commands instantiate much the same templates, so they compile faster together.
set_target_properties(harnn PROPERTIES UNITY_BUILD ON)
if(HARNN_CUDA)
  target_link_libraries(harnn PRIVATE harnn::cuda)
endif()
if(HARNN_MPI STREQUAL "AUTO" AND NOT TARGET harnn::mpi)
  message(STATUS "harnn: MPI was not found, so the tool will not run under mpirun")
elseif(HARNN_MPI)
  harnn_link(harnn harnn::mpi)
  set_source_files_properties(team.cpp PROPERTIES COMPILE_DEFINITIONS HARNN_WITH_MPI)
endif()
