find_package(rapidcheck REQUIRED)
nncs_test(loop_tests nncs_driver nncs_onnx_schema rapidcheck)
target_sources(loop_tests PRIVATE ${PROJECT_SOURCE_DIR}/tests/network_readers/onnx_builder.cpp)
# The longest test starts first.
set_tests_properties(loop_tests PROPERTIES COST 100)
