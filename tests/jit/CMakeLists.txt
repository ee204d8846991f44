if(TARGET nncsc)
  nncs_test(jit_test nncs_codegen nncs_frontend nncs_output)
endif()
