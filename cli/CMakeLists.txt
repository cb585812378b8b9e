# The table of flags runs once, so it is not worth optimising. The linker keeps the first copy of an
# inline function that it meets, so this unoptimised code is an archive that comes last.
add_library(harnn_command_line STATIC commands.cpp completion.cpp data_flags.cpp help.cpp option_flags.cpp parse.cpp)
harnn_link(harnn_command_line harnn::precompiled)
target_compile_options(harnn_command_line PRIVATE $<IF:$<BOOL:${MSVC}>,-Od,-O0>)

# The Python module links the commands too, to read data exactly as they do.
add_library(harnn_commands OBJECT common.cpp train.cpp predict.cpp inspect.cpp model.cpp export.cpp bench.cpp
  simulate.cpp team.cpp)
harnn_link(harnn_commands harnn::precompiled harnn::eigen)
# Files that instantiate much the same templates compile faster together.
set_target_properties(harnn_commands harnn_command_line PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
  POSITION_INDEPENDENT_CODE ON)

add_executable(harnn main.cpp)
harnn_link(harnn harnn_commands harnn::precompiled harnn_command_line)
if(MINGW)
  # The tool then runs without the compiler's DLLs.
  target_link_options(harnn PRIVATE -static)
endif()

if(HARNN_CUDA)
  target_link_libraries(harnn_commands PRIVATE harnn::cuda)
endif()
if(HARNN_MPI STREQUAL "AUTO" AND NOT TARGET harnn::mpi)
  message(STATUS "harnn: MPI was not found, so the tool will not run under mpirun")
elseif(HARNN_MPI)
  harnn_link(harnn_commands harnn::mpi)
  set_source_files_properties(team.cpp PROPERTIES COMPILE_DEFINITIONS HARNN_WITH_MPI)
endif()
