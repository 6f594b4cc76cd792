# Copies the headers to the build folder, with the version of Cargo.toml even if zpaq.h has not been regenerated.
set(macro_MAJOR ${PROJECT_VERSION_MAJOR})
set(macro_MINOR ${PROJECT_VERSION_MINOR})
set(macro_PATCH ${PROJECT_VERSION_PATCH})
math(EXPR macro_NUMBER "${macro_MAJOR} * 1000000 + ${macro_MINOR} * 1000 + ${macro_PATCH}")
set(macro_STRING "\"${version}\"")

file(READ include/zpaq.h header)
foreach(part MAJOR MINOR PATCH NUMBER STRING)
  string(REGEX REPLACE "(#define ZPAQ_VERSION_${part}) [^\n]*" "\\1 ${macro_${part}}" header "${header}")
endforeach()
file(CONFIGURE OUTPUT include/zpaq.h CONTENT "@header@" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS include/zpaq.h)
configure_file(include/libzpaq.h include/libzpaq.h COPYONLY)
