# pip installs nlohmann-json and Eigen into its build environment. They serve where the system has
# no copy of its own.

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter)
execute_process(COMMAND ${Python_EXECUTABLE} -c "import sys; print(*sys.path, sep=';', end='')"
  OUTPUT_VARIABLE python_path)
foreach(folder IN LISTS python_path)
  cmake_path(CONVERT "${folder}" TO_CMAKE_PATH_LIST folder)
  list(APPEND CMAKE_SYSTEM_INCLUDE_PATH "${folder}/nlohmann_json/include" "${folder}/cmeel.prefix/include")
endforeach()
