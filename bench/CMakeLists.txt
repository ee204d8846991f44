# The loops that the kernels are compared with get the host's instructions too.
add_executable(nncs_bench_kernels kernels.cpp generic_loops.cpp)
set_source_files_properties(generic_loops.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS "-march=native;-ffp-contract=fast;-Wno-psabi")
target_link_libraries(nncs_bench_kernels PRIVATE nncs_conventions nncs_codegen nncs_runtime)
set_target_properties(nncs_bench_kernels PROPERTIES EXCLUDE_FROM_ALL ON)
