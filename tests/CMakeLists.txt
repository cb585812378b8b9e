if(WIN32 AND CMAKE_CROSSCOMPILING)
  # The host's package would put all of /usr/include on the path. scripts/platforms/windows gives the header.
  add_library(Catch2::Catch2 INTERFACE IMPORTED)
else()
  find_package(Catch2 REQUIRED)
endif()
find_package(Threads REQUIRED)

# Compiled apart, the files would spend three quarters of their time on the headers that they share.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
if(CMAKE_CROSSCOMPILING OR CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  # The plain build still shows that the library's files link when apart.
  set_target_properties(harnn_precompiled PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()

add_library(test_main STATIC support/main.cpp)
target_include_directories(test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(test_main PUBLIC HARNN_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(test_main PUBLIC Catch2::Catch2 harnn::precompiled)
# The work is in harnn::precompiled, so the tests themselves compile faster without optimising.
target_compile_options(test_main PUBLIC -O0)

add_library(hot_loops OBJECT support/hot_loops.cpp)
harnn_link(hot_loops test_main)
set_source_files_properties(support/hot_loops.cpp PROPERTIES COMPILE_OPTIONS -O2)

# Held to the reference and to PyTorch on whichever devices a program supplies.
add_library(conformance OBJECT backend/conformance_test.cpp parity/parity_test.cpp)
harnn_link(conformance test_main)

# For an emulated processor, which is too slow for the rest.
add_executable(cross_tests EXCLUDE_FROM_ALL backend/default_device.cpp backend/int8_test.cpp core/core_test.cpp
  core/platform_test.cpp compatibility/compatibility_test.cpp)
harnn_link(cross_tests hot_loops conformance test_main)

# Every file of tests is found, so none can be forgotten. Those left out are programs of their own.
file(GLOB_RECURSE test_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
list(FILTER test_files EXCLUDE REGEX "^cuda/|^infer/(allocation|threads)_test")
add_executable(unit_tests backend/cpu_devices.cpp)
harnn_link(unit_tests hot_loops conformance test_main Threads::Threads harnn::onnx)
# These two write their own zip and MATLAB files.
if("zip" IN_LIST HARNN_WITHOUT)
  list(REMOVE_ITEM test_files data/folders_test.cpp)
else()
  harnn_link(unit_tests harnn::zip)
endif()
if("matio" IN_LIST HARNN_WITHOUT)
  list(REMOVE_ITEM test_files data/loaders_test.cpp)
else()
  harnn_link(unit_tests harnn::matio)
endif()
set_source_files_properties(backend/cpu_devices.cpp PROPERTIES COMPILE_OPTIONS "-O1;-Wno-psabi")

# A test runs all cases of one file that are not hidden, whatever their tags.
get_target_property(in_conformance conformance SOURCES)
foreach(file IN LISTS test_files)
  if(NOT file IN_LIST in_conformance)
    target_sources(unit_tests PRIVATE ${file})
  endif()
  cmake_path(GET file STEM stem)
  string(REGEX REPLACE "_test$" "" name ${stem})
  if(NOT name STREQUAL "real_data")
    add_test(NAME ${name} COMMAND unit_tests --filenames-as-tags "[#${stem}]~[.]")
    set_tests_properties(${name} PROPERTIES FAIL_REGULAR_EXPRESSION "No tests ran")
  endif()
endforeach()
add_test(NAME real COMMAND unit_tests "[real]")
set_tests_properties(real PROPERTIES SKIP_RETURN_CODE 77)

if(CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  # Instrumented kernels are too slow unoptimised.
  set_source_files_properties(${PROJECT_SOURCE_DIR}/src/cpu.cpp TARGET_DIRECTORY harnn_precompiled
    PROPERTIES COMPILE_OPTIONS -O1)
  # These have more, unoptimised copies of them, which must come later in the archive.
  set_source_files_properties(${PROJECT_SOURCE_DIR}/src/cpu_bf16.cpp ${PROJECT_SOURCE_DIR}/src/cpu_int8.cpp
    TARGET_DIRECTORY harnn_precompiled PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
elseif(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # This replaces glibc's allocator, so it cannot run under a sanitizer, which has its own.
  add_executable(allocation_tests infer/allocation_test.cpp)
  harnn_link(allocation_tests test_main ${CMAKE_DL_LIBS})
  add_test(NAME allocation COMMAND allocation_tests)
endif()

# tests/cli/test_random_networks.py runs this.
add_executable(import_driver parity/import_driver.cpp)
harnn_link(import_driver harnn::precompiled harnn::onnx)
target_compile_options(import_driver PRIVATE -O0)

# tests/cli/test_c_export.py runs this.
add_executable(assorted_networks export/assorted_networks.cpp)
target_include_directories(assorted_networks PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
harnn_link(assorted_networks harnn::precompiled)
target_compile_options(assorted_networks PRIVATE -O0)

if(HARNN_EXAMPLES)
  add_test(NAME custom_layer COMMAND example_custom_layer)
endif()
if(HARNN_CUDA)
  add_subdirectory(cuda)
endif()
