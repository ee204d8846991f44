nncs_library(nncs_threads *.cpp)
target_link_libraries(nncs_threads PUBLIC Threads::Threads)
