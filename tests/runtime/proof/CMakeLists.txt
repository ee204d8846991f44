find_library(NNCS_RAPIDCHECK rapidcheck REQUIRED)
nncs_test(arithmetic_test nncs_codegen ${NNCS_RAPIDCHECK})
