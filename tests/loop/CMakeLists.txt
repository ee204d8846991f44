find_package(rapidcheck REQUIRED)
nncs_test(loop_tests nncs_driver rapidcheck)
