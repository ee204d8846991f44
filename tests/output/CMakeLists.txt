find_library(NNCS_MPFR libmpfr.a REQUIRED)
find_library(NNCS_GMP libgmp.a REQUIRED)
nncs_test(output_test nncs_output ${NNCS_MPFR} ${NNCS_GMP})
