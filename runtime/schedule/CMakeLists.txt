find_package(TBB REQUIRED)
get_target_property(tbb_library TBB::tbb LOCATION)

# Debian has no static TBB, so standalone verifiers use the pool.
nncs_library(nncs_threads available.cpp quota.cpp thread_pool.cpp)
target_link_libraries(nncs_threads PUBLIC Threads::Threads)

nncs_library(nncs_tbb tbb_executor.cpp)
target_link_libraries(nncs_tbb PRIVATE $<BUILD_INTERFACE:TBB::tbb> $<INSTALL_INTERFACE:${tbb_library}>)
