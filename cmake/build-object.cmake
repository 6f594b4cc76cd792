# Compiles the crate into one OBJECT whose only global symbols are the functions of zpaq.h.
#
# Cargo's static library exposes all of libsais and of Rust's runtime, which would clash with a program's own copies.
# Once its members are linked into one object, those symbols can be made local.
cmake_minimum_required(VERSION 3.21)

# Make names its job server here but does not pass it on, and Cargo would warn of that.
unset(ENV{MAKEFLAGS})
unset(ENV{MFLAGS})
if(DEBUG_INFO AND PROFILE STREQUAL "release")
  set(ENV{CARGO_PROFILE_RELEASE_DEBUG} true)
endif()
execute_process(
  COMMAND "${CARGO}" build --locked --profile ${PROFILE} --target-dir "${TARGET_DIR}"
    --message-format=json-render-diagnostics
  OUTPUT_VARIABLE messages COMMAND_ERROR_IS_FATAL ANY)
if(NOT messages MATCHES "\"([^\"]*/libzpaq\\.a)\"")
  message(FATAL_ERROR "Cargo built no libzpaq.a")
endif()
set(archive "${CMAKE_MATCH_1}")

file(STRINGS include/zpaq.h declarations REGEX "^[a-z].*zpaq_[a-z0-9_]+\\(")
string(REGEX MATCHALL "zpaq_[a-z0-9_]+\\(" functions "${declarations}")
string(REPLACE "(" "" functions "${functions}")
list(TRANSFORM functions PREPEND --undefined= OUTPUT_VARIABLE roots)
list(TRANSFORM functions PREPEND --keep-global-symbol= OUTPUT_VARIABLE exports)
if(NOT DEBUG_INFO)
  set(strip --strip-debug)
endif()
# The code that was dropped leaves its imports behind, and a static link would pull them all in from the C library.
# The names of our own functions are spared, for profilers and backtraces.
set(unneeded * !zpaq_* !_R* !_ZN* !libsais*)
list(TRANSFORM unneeded PREPEND --strip-unneeded-symbol=)

cmake_path(GET OBJECT PARENT_PATH folder)
file(MAKE_DIRECTORY "${folder}")
execute_process(COMMAND "${LINKER}" -r --gc-sections ${strip} ${roots} "${archive}" -o "${OBJECT}.linked"
  COMMAND_ERROR_IS_FATAL ANY)
# A linker would drop our copy of a section group that another Rust library also has, and would take the symbols of
# leftover LTO code for the real ones.
execute_process(
  COMMAND "${OBJCOPY}" ${exports} --wildcard ${unneeded} --remove-section=.group --remove-section=.llvmbc
    --remove-section=.llvmcmd --remove-section=.gnu.lto_* "${OBJECT}.linked" "${OBJECT}"
  COMMAND_ERROR_IS_FATAL ANY)
file(REMOVE "${OBJECT}.linked")
