# Run while installing, with the variables that install.cmake sets.

# CMake has cut the last slash from the prefix, which leaves nothing of "/".
get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
foreach(folder libdir includedir)
  if(NOT IS_ABSOLUTE "${${folder}}")
    set(${folder} "\${prefix}/${${folder}}")
  endif()
endforeach()
foreach(folder prefix libdir includedir)
  string(REGEX REPLACE "([ #'\"])" "\\\\\\1" ${folder} "${${folder}}")
endforeach()
configure_file("${CMAKE_CURRENT_LIST_DIR}/../pkgconfig/libzpaq.pc.in" "${output}" @ONLY)
