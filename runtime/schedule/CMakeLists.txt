nncs_library(nncs_threads available.cpp quota.cpp thread_pool.cpp)
target_link_libraries(nncs_threads PUBLIC Threads::Threads)
