if(NOT TARGET nncs_python)
  if(NOT NNCS_SANITIZE)
    add_test(NAME python_test COMMAND ${CMAKE_COMMAND} -E echo "The Python package is not built")
    set_tests_properties(python_test PROPERTIES SKIP_REGULAR_EXPRESSION "not built")
  endif()
  return()
endif()

add_test(NAME python_test COMMAND ${Python_EXECUTABLE} -B -m pytest -q -rs -p no:cacheprovider
         WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(python_test PROPERTIES TIMEOUT 600 ENVIRONMENT
  "PYTHONPATH=${PROJECT_BINARY_DIR}/python;NNCS_BUILD=${PROJECT_BINARY_DIR};OPENBLAS_NUM_THREADS=1")
