nncs_test(threads_test nncs_files nncs_threads)
