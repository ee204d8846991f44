nncs_test(jit_test nncs_codegen nncs_frontend nncs_files)
