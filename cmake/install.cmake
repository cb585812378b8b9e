include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(HARNN_INSTALL_CMAKE ${CMAKE_INSTALL_DATADIR}/cmake/harnn)
set(HARNN_INSTALL_SOURCES ${CMAKE_INSTALL_DATADIR}/harnn/src)

# harnn.pc finds the prefix from its own place, so that a package can be unpacked anywhere. A folder
# that was given as an absolute path stays one.
if(IS_ABSOLUTE "${CMAKE_INSTALL_DATADIR}")
  set(HARNN_PC_PREFIX "${CMAKE_INSTALL_PREFIX}")
else()
  file(RELATIVE_PATH up /${CMAKE_INSTALL_DATADIR}/pkgconfig /)
  set(HARNN_PC_PREFIX "\${pcfiledir}/${up}")
endif()
cmake_path(APPEND HARNN_PC_INCLUDEDIR "\${prefix}" "${CMAKE_INSTALL_INCLUDEDIR}")
# Eigen is optional, so it is not required. A compiler ignores this folder where it does not exist.
if(TARGET harnn_eigen)
  set(HARNN_PC_EIGEN "-isystem ${HARNN_eigen_INCLUDE_DIR}")
endif()

configure_package_config_file(cmake/harnn-config.cmake.in harnn-config.cmake
  INSTALL_DESTINATION ${HARNN_INSTALL_CMAKE} PATH_VARS CMAKE_INSTALL_INCLUDEDIR HARNN_INSTALL_SOURCES)
# Programs written for an earlier release keep working with a later one.
write_basic_package_version_file(harnn-config-version.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
configure_file(cmake/harnn.pc.in harnn.pc @ONLY)

install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY src/ DESTINATION ${HARNN_INSTALL_SOURCES})
install(FILES cmake/harnn-targets.cmake cmake/harnn-find-json.cmake ${PROJECT_BINARY_DIR}/harnn-config.cmake
              ${PROJECT_BINARY_DIR}/harnn-config-version.cmake DESTINATION ${HARNN_INSTALL_CMAKE})
install(FILES ${PROJECT_BINARY_DIR}/harnn.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)
install(FILES LICENSE TYPE DOC)
if(HARNN_TOOL)
  install(TARGETS harnn)
endif()
if(HARNN_CUDA)
  install(TARGETS harnn_cuda ARCHIVE DESTINATION ${CMAKE_INSTALL_DATADIR}/harnn)
  install(FILES cmake/harnn-cuda.cmake cmake/cuda-libraries.cmake DESTINATION ${HARNN_INSTALL_CMAKE})
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_SOURCE_GENERATOR "")
  include(CPack)
endif()
