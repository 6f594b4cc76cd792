# Builds and installs the system library: see docs/installing.md. Cargo compiles, and CMake links.
cmake_minimum_required(VERSION 3.21)

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX REPLACE "^version = \"([^\"]*)\".*" "\\1" version "${version}")
string(REGEX MATCH "^[0-9.]+" release "${version}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS Cargo.toml)

# The name decides the documentation folder, and share/doc/zpaq belongs to the zpaq archiver.
project(libzpaq VERSION ${release} LANGUAGES C)

option(ZPAQ_INSTALL "Install the library" ${PROJECT_IS_TOP_LEVEL})
set(ZPAQ_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where Cargo builds")
find_program(ZPAQ_CARGO cargo DOC "Rust's build tool")
if(NOT ZPAQ_CARGO)
  message(FATAL_ERROR "libzpaq needs Rust: install it with rustup, and put cargo on the PATH.")
endif()
if(NOT CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  message(FATAL_ERROR "libzpaq's CMake build is for ELF systems. Try: cargo build --release")
endif()

include(GNUInstallDirs)
include(cmake/headers.cmake)

set(object "${PROJECT_BINARY_DIR}/$<CONFIG>/zpaq.o")
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*)
add_custom_command(OUTPUT "${object}"
  COMMAND "${CMAKE_COMMAND}" "-DOBJECT=${object}" "-DPROFILE=$<IF:$<CONFIG:Debug>,dev,release>"
    "-DDEBUG_INFO=$<CONFIG:Debug,RelWithDebInfo>" "-DCARGO=${ZPAQ_CARGO}" "-DTARGET_DIR=${ZPAQ_CARGO_TARGET_DIR}"
    "-DLINKER=${CMAKE_LINKER}" "-DOBJCOPY=${CMAKE_OBJCOPY}" -P cmake/build-object.cmake
  DEPENDS ${sources} Cargo.toml Cargo.lock include/zpaq.h cmake/build-object.cmake
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" COMMENT "Compiling libzpaq with Cargo" USES_TERMINAL VERBATIM)
# Without a target of its own, the two libraries would race to build the object.
add_custom_target(zpaq_object DEPENDS "${object}")

# What Rust's standard library needs. The compiler adds its own unwinder.
set(system_libraries pthread ${CMAKE_DL_LIBS} m)

# No target is plain "zpaq", which a parent project may well call its program.
add_library(zpaq_shared SHARED "${object}")
add_library(zpaq_static STATIC "${object}")
add_library(zpaq::zpaq ALIAS zpaq_shared)
add_library(zpaq::zpaq_static ALIAS zpaq_static)
foreach(library zpaq_shared zpaq_static)
  add_dependencies(${library} zpaq_object)
  set_target_properties(${library} PROPERTIES OUTPUT_NAME zpaq LINKER_LANGUAGE C)
  target_link_libraries(${library} PRIVATE ${system_libraries})
  target_include_directories(${library} INTERFACE
    "$<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>" "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
endforeach()
set_target_properties(zpaq_shared PROPERTIES
  EXPORT_NAME zpaq VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_link_options(zpaq_shared PRIVATE LINKER:--as-needed,--gc-sections,-z,relro,-z,now,-z,noexecstack)

if(ZPAQ_INSTALL)
  include(cmake/install.cmake)
endif()
