nncs_test(network_readers_test nncs_network_readers nncs_text nncs_onnx_schema ${NNCS_MPFR} ${NNCS_GMP})

if(TARGET nncsc)
  # Debian's Python has Debian's NumPy and ONNX.
  add_test(NAME shipped_test COMMAND /usr/bin/python3 -B -m unittest -v test_shipped
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(shipped_test PROPERTIES ENVIRONMENT NNCSC=$<TARGET_FILE:nncsc>)
endif()
