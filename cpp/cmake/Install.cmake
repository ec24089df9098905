include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/meap)

set_target_properties(meap_core PROPERTIES EXPORT_NAME core)
install(TARGETS meap_core EXPORT meap INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY cpp/include/meap TYPE INCLUDE)
install(EXPORT meap NAMESPACE meap:: FILE meapTargets.cmake DESTINATION ${package_folder})
install(TARGETS meap_c EXPORT meapC INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT meapC NAMESPACE meap:: FILE meapCTargets.cmake DESTINATION ${package_folder})

configure_file(cpp/cmake/meapConfig.cmake.in meapConfig.cmake @ONLY)
write_basic_package_version_file(meapConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${PROJECT_BINARY_DIR}/meapConfig.cmake ${PROJECT_BINARY_DIR}/meapConfigVersion.cmake
  DESTINATION ${package_folder})
