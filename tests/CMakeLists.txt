add_library(nncs_test_main STATIC main.cpp)

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite ${suites})
  get_filename_component(folder ${suite} DIRECTORY)
  add_subdirectory(${folder})
endforeach()

# The check of the folders' directions, on a tree that breaks them.
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/upside-down/runtime/search/above.h "")
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/upside-down/runtime/proof/loop/below.h "#include \"runtime/search/above.h\"\n")
add_test(NAME layers_are_checked
  COMMAND ${CMAKE_COMMAND} -DROOT=${CMAKE_CURRENT_BINARY_DIR}/upside-down -P ${PROJECT_SOURCE_DIR}/cmake/layers.cmake)
set_tests_properties(layers_are_checked PROPERTIES PASS_REGULAR_EXPRESSION "below.h includes runtime/search/above.h")
