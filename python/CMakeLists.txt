find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_native NB_STATIC NOMINSIZE NB_SUPPRESS_WARNINGS native/module.cpp)
harnn_link(_native harnn_commands harnn::precompiled harnn_command_line)
target_include_directories(_native PRIVATE ${PROJECT_SOURCE_DIR}/cli)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # Only the entry point is exported, so nothing can clash with another module in the process.
  file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/exports.map "{ global: PyInit__native; local: *; };\n")
  target_link_options(_native PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map)
endif()

if(SKBUILD)
  # Libraries may be in places that the loader does not search, as with Homebrew and conda.
  set_target_properties(_native harnn PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS _native LIBRARY DESTINATION harnn)
  install(TARGETS harnn RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()
  # The build folder's python/ can then go on PYTHONPATH, as the tests have it.
  set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/harnn)
  file(GLOB sources CONFIGURE_DEPENDS harnn/*.py harnn/*.pyi harnn/py.typed)
  foreach(source IN LISTS sources)
    cmake_path(GET source FILENAME name)
    configure_file(${source} harnn/${name} COPYONLY)
  endforeach()
endif()
