# Defines harnn's targets from HARNN_INCLUDE_DIR and HARNN_SOURCES_DIR. The source tree and the
# installed package both include this file, so they offer the same targets. Including it again adds
# only what is missing.
#
#   harnn::harnn        the header-only library
#   harnn::precompiled  the same, with its slowest parts compiled once
#
# Each component adds one library. It exists if that library was found and HARNN_WITHOUT does not
# list it:
#
#   harnn::eigen  the reference back end, the gradient checker, and spectra without FFTW
#   harnn::fftw   spectra by FFTW            harnn::zlib   gzip files
#   harnn::matio  .mat files                 harnn::svm    training DCNN+
#   harnn::onnx   export to ONNX             harnn::mpi    training on several MPI processes
#   harnn::zip    zip archives, by libzip    harnn::unicode   names beyond ASCII, by utf8proc
#   harnn::uchardet  telling legacy encodings apart

# Another project's install(EXPORT) can refer only to imported targets, so it gets one in front of
# ours. harnn's own build gets an alias, because compilers do not warn about imported headers.
function(harnn_publish name target)
  if(HARNN_IS_TOP_LEVEL)
    add_library(harnn::${name} ALIAS ${target})
  else()
    add_library(harnn::${name} INTERFACE IMPORTED GLOBAL)
    target_link_libraries(harnn::${name} INTERFACE ${target})
  endif()
endfunction()

function(harnn_add_headers)
  add_library(harnn_headers INTERFACE ${HARNN_IMPORTED})
  harnn_publish(harnn harnn_headers)
  target_compile_features(harnn_headers INTERFACE cxx_std_20)
  target_include_directories(harnn_headers INTERFACE ${HARNN_INCLUDE_DIR})
  if(TARGET nlohmann_json::nlohmann_json)
    target_link_libraries(harnn_headers INTERFACE nlohmann_json::nlohmann_json)
  else()
    target_include_directories(harnn_headers SYSTEM INTERFACE ${HARNN_json_INCLUDE_DIR})
  endif()
  if(NOT WIN32)
    find_package(Threads REQUIRED)
    target_link_libraries(harnn_headers INTERFACE ${CMAKE_THREAD_LIBS_INIT})
  endif()
  # At -O2, GCC vectorises most loops only if they are marked. This needs no OpenMP library.
  set(gcc "$<COMPILE_LANG_AND_ID:CXX,GNU>")
  target_compile_options(harnn_headers INTERFACE "$<${gcc}:-fopenmp-simd>")
  target_compile_definitions(harnn_headers INTERFACE "$<${gcc}:HARNN_OPENMP_SIMD>")
  if(MINGW)
    target_compile_options(harnn_headers INTERFACE "$<${gcc}:-Wa,-mbig-obj>")
  elseif(MSVC)
    target_compile_definitions(harnn_headers INTERFACE _CRT_SECURE_NO_WARNINGS)
  endif()

  # glibc has iconv, macOS has it in a library of its own, and Windows usually has none.
  if(WIN32 OR APPLE)
    find_library(HARNN_iconv_LIBRARY iconv)
    if(HARNN_iconv_LIBRARY AND NOT "iconv" IN_LIST HARNN_WITHOUT)
      target_link_libraries(harnn_headers INTERFACE ${HARNN_iconv_LIBRARY})
    else()
      target_compile_definitions(harnn_headers INTERFACE HARNN_WITHOUT_ICONV)
    endif()
  endif()
endfunction()

function(harnn_component name)
  cmake_parse_arguments(PARSE_ARGV 1 ARG "" "DEFINE;SUFFIX" "HEADERS;LIBRARY")
  if(TARGET harnn_${name} OR name IN_LIST HARNN_WITHOUT)
    return()
  endif()
  find_path(HARNN_${name}_INCLUDE_DIR NAMES ${ARG_HEADERS} PATH_SUFFIXES ${ARG_SUFFIX})
  if(ARG_LIBRARY)
    find_library(HARNN_${name}_LIBRARY NAMES ${ARG_LIBRARY})
  endif()
  mark_as_advanced(HARNN_${name}_INCLUDE_DIR HARNN_${name}_LIBRARY)
  if(NOT HARNN_${name}_INCLUDE_DIR OR (ARG_LIBRARY AND NOT HARNN_${name}_LIBRARY))
    return()
  endif()
  add_library(harnn_${name} INTERFACE ${HARNN_IMPORTED})
  harnn_publish(${name} harnn_${name})
  target_include_directories(harnn_${name} SYSTEM INTERFACE ${HARNN_${name}_INCLUDE_DIR})
  target_link_libraries(harnn_${name} INTERFACE harnn_headers ${HARNN_${name}_LIBRARY})
  target_compile_definitions(harnn_${name} INTERFACE ${ARG_DEFINE})
endfunction()

# Built with its user's compiler and flags, and only if something links it.
function(harnn_add_precompiled)
  set(sources cpu cpu_bf16 cpu_int8 files models train export_c read)
  if(TARGET harnn_eigen)
    list(APPEND sources reference plan)
  endif()
  list(TRANSFORM sources REPLACE "(.+)" "${HARNN_SOURCES_DIR}/\\1.cpp")
  add_library(harnn_precompiled STATIC EXCLUDE_FROM_ALL ${sources})
  harnn_publish(precompiled harnn_precompiled)
  set_target_properties(harnn_precompiled PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_compile_definitions(harnn_precompiled PUBLIC HARNN_PRECOMPILED)
  target_link_libraries(harnn_precompiled PUBLIC harnn_headers)
  # These change what inline functions do, so every file of a program must agree on them.
  foreach(name zlib matio svm onnx zip unicode uchardet)
    string(TOUPPER ${name} upper)
    if(TARGET harnn_${name})
      target_link_libraries(harnn_precompiled PUBLIC harnn_${name})
    else()
      target_compile_definitions(harnn_precompiled PUBLIC HARNN_WITHOUT_${upper})
    endif()
  endforeach()
  # FFTW is GPL, so another project gets it only by setting HARNN_FFTW.
  if(HARNN_FFTW AND TARGET harnn_fftw)
    target_link_libraries(harnn_precompiled PUBLIC harnn_fftw)
  endif()
endfunction()

if(NOT TARGET harnn_headers)
  harnn_add_headers()
endif()

harnn_component(eigen HEADERS Eigen/Core SUFFIX eigen3)
harnn_component(fftw HEADERS fftw3.h LIBRARY fftw3 DEFINE HARNN_WITH_FFTW)
harnn_component(zlib HEADERS zlib.h LIBRARY z zlib)
harnn_component(zip HEADERS zip.h LIBRARY zip DEFINE HARNN_WITH_LIBZIP)
harnn_component(unicode HEADERS utf8proc.h LIBRARY utf8proc DEFINE HARNN_WITH_UTF8PROC)
harnn_component(uchardet HEADERS uchardet.h SUFFIX uchardet LIBRARY uchardet DEFINE HARNN_WITH_UCHARDET)
harnn_component(matio HEADERS matio.h LIBRARY matio)
harnn_component(svm HEADERS libsvm/svm.h svm.h LIBRARY svm libsvm)
harnn_component(onnx HEADERS protozero/pbf_writer.hpp)

# Looking for MPI is slow, so another project asks for it: as a component, or by setting HARNN_MPI.
if(NOT TARGET harnn_mpi AND ((HARNN_MPI AND NOT HARNN_MPI STREQUAL "AUTO") OR (HARNN_MPI AND HARNN_TOOL)
                             OR "mpi" IN_LIST harnn_FIND_COMPONENTS))
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI QUIET COMPONENTS CXX)
  if(MPI_CXX_FOUND)
    add_library(harnn_mpi INTERFACE ${HARNN_IMPORTED})
    harnn_publish(mpi harnn_mpi)
    target_link_libraries(harnn_mpi INTERFACE harnn_headers MPI::MPI_CXX)
  endif()
endif()

if(NOT TARGET harnn_precompiled)
  # Eigen is only headers, so everything gets it where it is installed.
  if(TARGET harnn_eigen)
    target_include_directories(harnn_headers SYSTEM INTERFACE ${HARNN_eigen_INCLUDE_DIR})
  endif()
  # With this library, FFTW locks its planner against the program's own planning.
  find_library(HARNN_fftw_threads_LIBRARY fftw3_threads)
  mark_as_advanced(HARNN_fftw_threads_LIBRARY)
  if(TARGET harnn_fftw AND HARNN_fftw_threads_LIBRARY)
    target_link_libraries(harnn_fftw INTERFACE ${HARNN_fftw_threads_LIBRARY} ${HARNN_fftw_LIBRARY})
    target_compile_definitions(harnn_fftw INTERFACE HARNN_WITH_FFTW_THREADS)
  endif()
  harnn_add_precompiled()
endif()
