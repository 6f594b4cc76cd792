# A user's project, which gets the library in the way that WAY names.
cmake_minimum_required(VERSION 3.21...3.25)
project(consumer CXX)

if(WAY STREQUAL "find_package")
  find_package(zpaq ${WANTED_VERSION} REQUIRED)
elseif(WAY STREQUAL "add_subdirectory")
  add_subdirectory(libzpaq)
else()
  include(FetchContent)
  FetchContent_Declare(zpaq URL "${TARBALL}" DOWNLOAD_EXTRACT_TIMESTAMP ON)
  FetchContent_MakeAvailable(zpaq)
endif()

add_compile_options(-Wall -Wextra -Werror)
# The name "zpaq" must be free for a user's own program.
add_executable(zpaq main.cpp)
target_link_libraries(zpaq PRIVATE zpaq::zpaq)
add_executable(zpaq-static main.cpp)
target_link_libraries(zpaq-static PRIVATE zpaq::zpaq_static)
install(TARGETS zpaq-static)
