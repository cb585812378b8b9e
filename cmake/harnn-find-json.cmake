# Looks for nlohmann-json, harnn's one required library: as a target that the project already has, as
# a CMake package, or as bare headers. Sets HARNN_JSON_MISSING to a message if there is none.

unset(HARNN_JSON_MISSING)
if(NOT TARGET nlohmann_json::nlohmann_json AND NOT HARNN_json_INCLUDE_DIR)
  find_package(nlohmann_json 3.9 QUIET)
endif()
if(NOT TARGET nlohmann_json::nlohmann_json AND NOT CMAKE_DISABLE_FIND_PACKAGE_nlohmann_json)
  find_path(HARNN_json_INCLUDE_DIR nlohmann/json.hpp)
  mark_as_advanced(HARNN_json_INCLUDE_DIR)
endif()
if(NOT TARGET nlohmann_json::nlohmann_json AND NOT HARNN_json_INCLUDE_DIR)
  set(HARNN_JSON_MISSING "harnn needs nlohmann-json 3.9 or later (nlohmann-json3-dev on Debian and Ubuntu)")
endif()
