# These tests use the built program from outside, as a user's scripts would.
find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)
foreach(suite run outputs commands standalone questions)
  add_test(NAME ${suite}_test COMMAND ${Python3_EXECUTABLE} -B -m unittest test_${suite}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${suite}_test PROPERTIES
    ENVIRONMENT "NNCSC=$<TARGET_FILE:nncsc>;NNCS_SANITIZE=${NNCS_SANITIZE}")
endforeach()
