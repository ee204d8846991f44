cmake_minimum_required(VERSION 3.25)
project(nncsc VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Proves neural-network controlled systems safe")

include(cmake/conventions.cmake)
find_package(Threads REQUIRED)

foreach(folder model runtime report verifier grammar stdlib frontend codegen driver packaging python bench)
  add_subdirectory(${folder})
endforeach()

add_custom_target(check_layers COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -P ${PROJECT_SOURCE_DIR}/cmake/layers.cmake)
add_dependencies(nncsc check_layers)

option(NNCS_TESTS "Build the tests" ON)
if(NNCS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
