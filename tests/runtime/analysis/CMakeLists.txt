find_package(rapidcheck REQUIRED)
# With sanitizers these take minutes, on code that the other cases reach too.
if(NNCS_SANITIZE)
  set(test_options "--test-case-exclude=noise: a cover*,each file in cases*,stiff plants: specs*,walls: a hundred*,walls: a long*")
endif()
nncs_test(loop_tests nncs_driver nncs_onnx_schema rapidcheck)
target_sources(loop_tests PRIVATE ${PROJECT_SOURCE_DIR}/tests/network_readers/onnx_builder.cpp)
# The reference in MPFR.
set(reference ../proof/reference.cpp ../proof/property.cpp)
target_sources(loop_tests PRIVATE ${reference})
set_source_files_properties(${reference} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# The longest test starts first.
set_tests_properties(loop_tests PROPERTIES COST 100)
