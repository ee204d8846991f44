find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)
add_test(NAME docs COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/check_docs.py $<TARGET_FILE:nncsc>)
set_tests_properties(docs PROPERTIES ENVIRONMENT NNCS_CACHE_DIR=${CMAKE_CURRENT_BINARY_DIR}/cache)
