nncs_test(verifier_tests nncs_files)

find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)
set(suites checkpoint)
if(TARGET nncs_cluster AND MPIEXEC_EXECUTABLE)
  list(APPEND suites mpi)
else()
  message(STATUS "No MPI: its tests are left out")
endif()

set(environment NNCSC=$<TARGET_FILE:nncsc> MPIEXEC=${MPIEXEC_EXECUTABLE} PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/driver)
foreach(suite ${suites})
  add_test(NAME ${suite}_test COMMAND ${Python3_EXECUTABLE} -B -m unittest test_${suite}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${suite}_test PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 300)
endforeach()
