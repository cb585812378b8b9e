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

add_executable(unit_tests
  backend/cpu_devices.cpp backend/cpu_test.cpp backend/int8_test.cpp
  compatibility/compatibility_test.cpp core/core_test.cpp
  core/platform_test.cpp data/formats_test.cpp data/labels_test.cpp data/pieces_test.cpp
  data/text_test.cpp data/trials_test.cpp data/windows_test.cpp infer/field_test.cpp infer/model_file_test.cpp
  infer/stream_test.cpp metrics/scores_test.cpp nn/gradient_test.cpp nn/network_test.cpp
  nn/own_layers_test.cpp study/misuse_test.cpp
  parity/oracles_test.cpp real/real_data_test.cpp signal/signal_test.cpp study/models_test.cpp
  study/runs_test.cpp train/recipe_test.cpp train/team_test.cpp train/trainer_test.cpp)
harnn_link(unit_tests hot_loops conformance test_main Threads::Threads harnn::onnx)
# These two write their own zip and MATLAB files.
if(NOT "zip" IN_LIST HARNN_WITHOUT)
  target_sources(unit_tests PRIVATE data/folders_test.cpp)
  harnn_link(unit_tests harnn::zip)
  list(APPEND tags folders)
endif()
if(NOT "matio" IN_LIST HARNN_WITHOUT)
  target_sources(unit_tests PRIVATE data/loaders_test.cpp)
  harnn_link(unit_tests harnn::matio)
  list(APPEND tags loaders)
endif()
set_source_files_properties(backend/cpu_devices.cpp PROPERTIES COMPILE_OPTIONS "-O1;-Wno-psabi")

foreach(tag compatibility conformance core cpu data field files formats gradients labels metrics
            misuse models nn oracles own_layers parity pieces real runs signal stream team text train trials platform ${tags})
  add_test(NAME ${tag} COMMAND unit_tests "[${tag}]")
endforeach()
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
