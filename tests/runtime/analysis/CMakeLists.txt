find_package(rapidcheck REQUIRED)
nncs_test(loop_tests nncs_driver rapidcheck)
# The longest test starts first.
set_tests_properties(loop_tests PROPERTIES COST 100)
