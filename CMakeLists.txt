cmake_minimum_required(VERSION 3.25)
project(nncsc VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Proves neural-network controlled systems safe")

include(cmake/conventions.cmake)
find_package(Threads REQUIRED)

foreach(folder model runtime report verifier grammar stdlib frontend codegen driver packaging bench)
  add_subdirectory(${folder})
endforeach()

option(NNCS_TESTS "Build the tests" ON)
if(NNCS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
