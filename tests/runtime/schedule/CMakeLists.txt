nncs_test(threads_test nncs_threads nncs_tbb)
