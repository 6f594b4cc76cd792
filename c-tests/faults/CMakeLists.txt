# Tests that make the library's surroundings fail. They link statically, so that the linker can route
# the library's allocations through heap.c.
add_library(fault_support OBJECT heap.c jobs.c)
target_link_libraries(fault_support zpaq_static)
target_compile_definitions(fault_support PUBLIC _GNU_SOURCE)
foreach(function malloc calloc realloc posix_memalign free mmap munmap)
  target_link_options(fault_support INTERFACE LINKER:--wrap=${function})
endforeach()

foreach(source allocation.c callbacks.c damage.c surroundings.c small_stack.cpp)
  get_filename_component(name ${source} NAME_WE)
  add_executable(fault_${name}.static ${source})
  target_link_libraries(fault_${name}.static fault_support)
  add_run(fault_${name} static static)
endforeach()

foreach(name allocation small_stack)
  add_run(fault_${name} plain static ZPAQ_JIT=0 ZPAQ_SIMD=0)
endforeach()

set_tests_properties(fault_damage.static PROPERTIES TIMEOUT 600 COST 100)
