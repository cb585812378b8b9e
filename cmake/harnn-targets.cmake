# Defines harnn's targets from HARNN_INCLUDE_DIR and HARNN_SOURCES_DIR. The source tree and the
# installed package both include this file, so they offer the same targets.
#
#   harnn::harnn        the header-only library
#   harnn::precompiled  the same, with its slowest parts compiled once
#
# Each component adds one library, and exists if that library was found:
#
#   harnn::eigen  the reference back end, the gradient checker, and spectra without FFTW
#   harnn::fftw   spectra by FFTW            harnn::zlib   the text reader
#   harnn::matio  .mat files                 harnn::svm    training DCNN+
#   harnn::onnx   export to ONNX             harnn::mpi    teams of MPI ranks
#   harnn::zip    zip archives, by libzip    harnn::unicode   names beyond ASCII, by utf8proc
#   harnn::uchardet  telling legacy encodings apart

find_package(nlohmann_json 3.9 REQUIRED)
find_package(OpenMP QUIET COMPONENTS CXX)

add_library(harnn_headers INTERFACE ${HARNN_IMPORTED})
add_library(harnn::harnn ALIAS harnn_headers)
target_compile_features(harnn_headers INTERFACE cxx_std_20)
target_include_directories(harnn_headers INTERFACE ${HARNN_INCLUDE_DIR})
target_link_libraries(harnn_headers INTERFACE nlohmann_json::nlohmann_json)
if(TARGET OpenMP::OpenMP_CXX)
  target_link_libraries(harnn_headers INTERFACE OpenMP::OpenMP_CXX)
else()
  message(STATUS "harnn: OpenMP was not found, so the CPU back end will use one thread")
endif()

function(harnn_component name header)
  cmake_parse_arguments(PARSE_ARGV 2 ARG "" "LIBRARY;DEFINE;SUFFIX" "")
  find_path(HARNN_${name}_INCLUDE_DIR ${header} PATH_SUFFIXES ${ARG_SUFFIX})
  if(ARG_LIBRARY)
    find_library(HARNN_${name}_LIBRARY ${ARG_LIBRARY})
  endif()
  mark_as_advanced(HARNN_${name}_INCLUDE_DIR HARNN_${name}_LIBRARY)
  if(NOT HARNN_${name}_INCLUDE_DIR OR (ARG_LIBRARY AND NOT HARNN_${name}_LIBRARY))
    return()
  endif()
  add_library(harnn_${name} INTERFACE ${HARNN_IMPORTED})
  add_library(harnn::${name} ALIAS harnn_${name})
  target_include_directories(harnn_${name} SYSTEM INTERFACE ${HARNN_${name}_INCLUDE_DIR})
  target_link_libraries(harnn_${name} INTERFACE harnn_headers ${HARNN_${name}_LIBRARY})
  target_compile_definitions(harnn_${name} INTERFACE ${ARG_DEFINE})
endfunction()

harnn_component(eigen Eigen/Core SUFFIX eigen3)
harnn_component(fftw fftw3.h LIBRARY fftw3 DEFINE HARNN_WITH_FFTW)
harnn_component(zlib zlib.h LIBRARY z)
harnn_component(zip zip.h LIBRARY zip DEFINE HARNN_WITH_LIBZIP)
harnn_component(unicode utf8proc.h LIBRARY utf8proc DEFINE HARNN_WITH_UTF8PROC)
harnn_component(uchardet uchardet.h SUFFIX uchardet LIBRARY uchardet DEFINE HARNN_WITH_UCHARDET)
harnn_component(matio matio.h LIBRARY matio)
harnn_component(svm libsvm/svm.h LIBRARY svm)
harnn_component(onnx protozero/pbf_writer.hpp)

# Looking for MPI is slow, so another project asks for it: as a component, or by setting HARNN_MPI.
if((HARNN_MPI AND NOT HARNN_MPI STREQUAL "AUTO") OR (HARNN_MPI AND HARNN_TOOL) OR "mpi" IN_LIST harnn_FIND_COMPONENTS)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI QUIET COMPONENTS CXX)
  if(MPI_CXX_FOUND)
    add_library(harnn_mpi INTERFACE ${HARNN_IMPORTED})
    add_library(harnn::mpi ALIAS harnn_mpi)
    target_link_libraries(harnn_mpi INTERFACE harnn_headers MPI::MPI_CXX)
  endif()
endif()

# Eigen is only headers, so everything gets it where it is there.
if(TARGET harnn_eigen)
  target_include_directories(harnn_headers SYSTEM INTERFACE ${HARNN_eigen_INCLUDE_DIR})
endif()

# Built with its user's compiler and flags, and only if something links it.
add_library(harnn_precompiled STATIC EXCLUDE_FROM_ALL
  ${HARNN_SOURCES_DIR}/cpu.cpp ${HARNN_SOURCES_DIR}/cpu_bf16.cpp ${HARNN_SOURCES_DIR}/files.cpp
  ${HARNN_SOURCES_DIR}/models.cpp ${HARNN_SOURCES_DIR}/train.cpp ${HARNN_SOURCES_DIR}/export_c.cpp)
add_library(harnn::precompiled ALIAS harnn_precompiled)
set_target_properties(harnn_precompiled PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_definitions(harnn_precompiled PUBLIC HARNN_PRECOMPILED)
target_link_libraries(harnn_precompiled PUBLIC harnn_headers)
if(TARGET harnn_eigen)
  target_sources(harnn_precompiled PRIVATE ${HARNN_SOURCES_DIR}/reference.cpp)
endif()
if(TARGET harnn_zlib AND TARGET harnn_matio)
  target_sources(harnn_precompiled PRIVATE ${HARNN_SOURCES_DIR}/read.cpp)
  target_link_libraries(harnn_precompiled PRIVATE harnn_zlib harnn_matio)
  # These change what the reader's inline functions do, so every file of a program must agree on them.
  foreach(name zip unicode uchardet)
    if(TARGET harnn_${name} AND NOT CMAKE_CROSSCOMPILING)
      target_link_libraries(harnn_precompiled PUBLIC harnn_${name})
    endif()
  endforeach()
endif()
if(TARGET harnn_svm AND TARGET harnn_eigen)
  target_sources(harnn_precompiled PRIVATE ${HARNN_SOURCES_DIR}/plan.cpp)
  target_link_libraries(harnn_precompiled PRIVATE harnn_svm)
endif()
# FFTW is GPL, so another project gets it only by setting HARNN_FFTW.
if(HARNN_FFTW AND TARGET harnn_fftw)
  target_link_libraries(harnn_precompiled PUBLIC harnn_fftw)
endif()
