# Every .c and .cpp file here is one test program. `scripts/test c` builds the library and runs them.
# A parity_*.cpp is built against libzpaq 7.15 too, and passes only if both builds print the same.
cmake_minimum_required(VERSION 3.20)
project(zpaq_c_tests C CXX)
enable_testing()

get_filename_component(root "${CMAKE_CURRENT_SOURCE_DIR}" DIRECTORY)
set(ZPAQ_LIBRARY_DIR "${root}/target/release" CACHE PATH "Holds libzpaq.so and libzpaq.a")
set(ZPAQ_REFERENCE_DIR "${root}/target/reference" CACHE PATH "Filled by scripts/get-reference")

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 11)
set(CMAKE_CXX_EXTENSIONS OFF)
add_compile_options(-Wall -Wextra -Wpedantic -Werror)
set(asan_flags -fsanitize=address -fno-omit-frame-pointer -g1)

find_package(Threads REQUIRED)
link_libraries(Threads::Threads)

add_library(zpaq_headers INTERFACE)
target_include_directories(zpaq_headers INTERFACE "${root}/include")
add_library(zpaq_shared SHARED IMPORTED)
set_target_properties(zpaq_shared PROPERTIES
  IMPORTED_LOCATION "${ZPAQ_LIBRARY_DIR}/libzpaq.so" IMPORTED_NO_SONAME ON INTERFACE_LINK_LIBRARIES zpaq_headers)
add_library(zpaq_static STATIC IMPORTED)
set_target_properties(zpaq_static PROPERTIES
  IMPORTED_LOCATION "${ZPAQ_LIBRARY_DIR}/libzpaq.a" INTERFACE_LINK_LIBRARIES "zpaq_headers;${CMAKE_DL_LIBS};m")
add_library(reference INTERFACE)
target_include_directories(reference SYSTEM INTERFACE "${ZPAQ_REFERENCE_DIR}")
target_link_libraries(reference INTERFACE "${ZPAQ_REFERENCE_DIR}/libzpaq.o")

# Adds the test NAME.VARIANT, which runs the program NAME.BUILD. Further arguments set its environment.
function(add_run name variant build)
  set(command $<TARGET_FILE:${name}.${build}>)
  if(TARGET ${name}.reference)
    list(PREPEND command "${CMAKE_CURRENT_SOURCE_DIR}/support/same-output" $<TARGET_FILE:${name}.reference>)
  endif()
  add_test(NAME ${name}.${variant} COMMAND ${command})
  set_tests_properties(${name}.${variant} PROPERTIES TIMEOUT 120 ENVIRONMENT "${ARGN}")
endfunction()

# The shared and the static program link the same objects, since compiling is what takes the time.
function(add_test_program name)
  if(name MATCHES "^parity_")
    add_executable(${name}.reference ${ARGN})
    target_link_libraries(${name}.reference reference)
  endif()

  add_library(${name}.objects OBJECT ${ARGN})
  target_link_libraries(${name}.objects zpaq_headers)
  foreach(linkage shared static)
    add_executable(${name}.${linkage} $<TARGET_OBJECTS:${name}.objects>)
    target_link_libraries(${name}.${linkage} zpaq_${linkage})
    add_run(${name} ${linkage} ${linkage})
  endforeach()
  add_run(${name} no_jit shared ZPAQ_JIT=0)
  add_run(${name} no_simd shared ZPAQ_SIMD=0)

  add_executable(${name}.asan ${ARGN})
  target_compile_options(${name}.asan PRIVATE ${asan_flags})
  target_link_options(${name}.asan PRIVATE ${asan_flags})
  target_link_libraries(${name}.asan zpaq_shared)
  # Tests ask for more memory than there is, and expect an error.
  add_run(${name} asan asan ASAN_OPTIONS=allocator_may_return_null=1)

  # AddressSanitizer sees only the test's own code. Valgrind sees the library's, generated code too.
  # Rust holds hash tables and thread handles by inner pointers, which valgrind calls "possibly lost".
  if(name MATCHES "^c_")
    add_test(NAME ${name}.valgrind CONFIGURATIONS valgrind COMMAND valgrind --quiet --error-exitcode=1
      --leak-check=full --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect
      $<TARGET_FILE:${name}.shared> $<$<STREQUAL:${name},c_methods>:brief>)
    set_tests_properties(${name}.valgrind PROPERTIES TIMEOUT 600)
  endif()
endfunction()

# A folder named after a test holds its further translation units.
file(GLOB tests CONFIGURE_DEPENDS *.c *.cpp)
foreach(source IN LISTS tests)
  get_filename_component(name "${source}" NAME_WE)
  file(GLOB more_sources CONFIGURE_DEPENDS ${name}/*.c ${name}/*.cpp)
  add_test_program(${name} "${source}" ${more_sources})
endforeach()

foreach(build objects asan)
  target_compile_options(cxx_no_exceptions.${build} PRIVATE -fno-exceptions -fno-rtti)
endforeach()

add_subdirectory(faults)

# libzpaq.h compiles on its own under strict warnings, in every standard, with the flags that its users pass.
foreach(standard 11 14 17 20)
  add_test(NAME cxx_header.${standard} COMMAND "${CMAKE_CXX_COMPILER}" -std=c++${standard} -fsyntax-only
    -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wold-style-cast -Werror -Dunix -DNOJIT -DDEBUG
    -x c++ "${root}/include/libzpaq.h")
endforeach()

# The unmodified zpaq archiver. It is copied, or its #include would find the libzpaq.h that lies beside it.
configure_file("${ZPAQ_REFERENCE_DIR}/zpaq.cpp" zpaq.cpp COPYONLY)
add_executable(archiver "${CMAKE_CURRENT_BINARY_DIR}/zpaq.cpp")
set_target_properties(archiver PROPERTIES COMPILE_OPTIONS -w COMPILE_DEFINITIONS unix CXX_EXTENSIONS ON)
target_link_libraries(archiver zpaq_shared)
find_program(ZPAQ_PROGRAM zpaq REQUIRED)
add_test(NAME archiver
  COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/support/exchange-archives" $<TARGET_FILE:archiver> "${ZPAQ_PROGRAM}")
set_tests_properties(archiver PROPERTIES TIMEOUT 300 COST 100)

file(GLOB examples CONFIGURE_DEPENDS "${root}/examples/*.c")
foreach(source IN LISTS examples)
  get_filename_component(name "${source}" NAME_WE)
  add_executable(example.${name} "${source}")
  target_link_libraries(example.${name} zpaq_shared)
endforeach()
