# What is installed. zpaq_runtime is what a built program needs, and zpaq_development is the rest.
include(CMakePackageConfigHelpers)

install(TARGETS zpaq_shared zpaq_static EXPORT zpaq
  LIBRARY COMPONENT zpaq_runtime NAMELINK_COMPONENT zpaq_development
  ARCHIVE COMPONENT zpaq_development)
install(FILES "${PROJECT_BINARY_DIR}/include/zpaq.h" include/libzpaq.h TYPE INCLUDE COMPONENT zpaq_development)

file(READ examples/hello.c example)
string(REPLACE "\\" "\\e" example "${example}")
configure_file(man/libzpaq.3.in libzpaq.3 @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/libzpaq.3" DESTINATION "${CMAKE_INSTALL_MANDIR}/man3" COMPONENT zpaq_development)

set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/zpaq")
install(EXPORT zpaq NAMESPACE zpaq:: FILE zpaq-targets.cmake DESTINATION "${package_folder}" COMPONENT zpaq_development)
write_basic_package_version_file(zpaq-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/zpaq-config.cmake "${PROJECT_BINARY_DIR}/zpaq-config-version.cmake"
  DESTINATION "${package_folder}" COMPONENT zpaq_development)

# libzpaq.pc is written while installing, since `cmake --install --prefix` may still change the prefix.
list(JOIN system_libraries " -l" private_libraries)
install(CODE "
  set(version [[${version}]])
  set(libdir [[${CMAKE_INSTALL_LIBDIR}]])
  set(includedir [[${CMAKE_INSTALL_INCLUDEDIR}]])
  set(private_libraries [[-l${private_libraries}]])
  set(output [[${PROJECT_BINARY_DIR}/libzpaq.pc]])
  include([[${CMAKE_CURRENT_LIST_DIR}/write-pkgconfig.cmake]])" COMPONENT zpaq_development)
install(FILES "${PROJECT_BINARY_DIR}/libzpaq.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig"
  COMPONENT zpaq_development)

install(FILES LICENSE LICENSE-MIT UNLICENSE TYPE DOC COMPONENT zpaq_runtime)
find_program(ZPAQ_PYTHON python3 DOC "Writes the third-party licences")
if(ZPAQ_PYTHON)
  set(licenses "${PROJECT_BINARY_DIR}/THIRD-PARTY-LICENSES")
  add_custom_command(OUTPUT "${licenses}"
    COMMAND "${CMAKE_COMMAND}" -E env "CARGO=${ZPAQ_CARGO}"
      "${ZPAQ_PYTHON}" scripts/third_party_licenses.py "${licenses}"
    DEPENDS Cargo.lock scripts/third_party_licenses.py WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" VERBATIM)
  add_custom_target(zpaq_licenses ALL DEPENDS "${licenses}")
  install(FILES "${licenses}" TYPE DOC COMPONENT zpaq_runtime)
else()
  message(WARNING "Without python3, THIRD-PARTY-LICENSES is not installed. Binaries that you pass on need it.")
endif()
