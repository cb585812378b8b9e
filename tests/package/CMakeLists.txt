# A user's project. scripts/checks/package builds it outside the checkout.
cmake_minimum_required(VERSION 3.22)
project(user CXX)

set(HARNN_TARGET harnn::harnn CACHE STRING "Or harnn::precompiled")
set(flags_before "${CMAKE_CXX_FLAGS}|${CMAKE_CXX_FLAGS_RELEASE}|${CMAKE_BUILD_TYPE}")
if(HARNN_URL)
  include(FetchContent)
  FetchContent_Declare(harnn GIT_REPOSITORY ${HARNN_URL} GIT_TAG HEAD)
  FetchContent_MakeAvailable(harnn)
else()
  # Without nlohmann-json, a quiet search must fail quietly.
  set(CMAKE_DISABLE_FIND_PACKAGE_nlohmann_json ON)
  find_package(harnn QUIET)
  if(harnn_FOUND)
    message(FATAL_ERROR "harnn was found without nlohmann-json")
  endif()
  unset(CMAKE_DISABLE_FIND_PACKAGE_nlohmann_json)

  find_package(harnn 0.1 REQUIRED COMPONENTS zlib)
  find_package(harnn 0.1 REQUIRED COMPONENTS zlib mpi)
endif()
if(NOT flags_before STREQUAL "${CMAKE_CXX_FLAGS}|${CMAKE_CXX_FLAGS_RELEASE}|${CMAKE_BUILD_TYPE}"
   OR TARGET unit_tests OR TARGET harnn)
  message(FATAL_ERROR "harnn changed this project's flags, or added its own programs")
endif()

# Two files include the same header, so a definition that is not inline would fail to link.
add_executable(user train.cpp stream.cpp)
target_link_libraries(user PRIVATE ${HARNN_TARGET})
target_compile_options(user PRIVATE -Wall -Wextra -Werror)

# CMake refuses this when it generates, unless harnn's targets can be named in an export set.
add_library(library STATIC EXCLUDE_FROM_ALL stream.cpp)
target_link_libraries(library PUBLIC harnn::precompiled)
install(TARGETS library EXPORT user)
install(EXPORT user DESTINATION lib/cmake)
