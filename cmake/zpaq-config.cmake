# find_package(zpaq) gives the targets zpaq::zpaq (shared) and zpaq::zpaq_static.
include("${CMAKE_CURRENT_LIST_DIR}/zpaq-targets.cmake")
