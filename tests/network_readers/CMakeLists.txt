nncs_test(network_readers_test nncs_network_readers nncs_text nncs_onnx_schema ${NNCS_MPFR} ${NNCS_GMP})
