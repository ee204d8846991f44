add_subdirectory(proof)
add_subdirectory(schedule)

nncs_library(nncs_search search/*.cpp search/*/*.cpp)
target_link_libraries(nncs_search PUBLIC nncs_proof)

nncs_library(nncs_runtime analysis/*.cpp)
target_link_libraries(nncs_runtime PUBLIC nncs_search Threads::Threads)
