add_subdirectory(proof)
add_subdirectory(schedule)

find_package(Eigen3 REQUIRED NO_MODULE)
nncs_library(nncs_cover search/cover/*.cpp)
target_link_libraries(nncs_cover PUBLIC nncs_proof PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen>)

nncs_library(nncs_search search/*.cpp search/falsifier/*.cpp search/simulation/*.cpp)
target_link_libraries(nncs_search PUBLIC nncs_cover PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen>)

nncs_library(nncs_questions search/forever/*.cpp search/map/*.cpp)
target_link_libraries(nncs_questions PUBLIC nncs_search PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen>)

nncs_library(nncs_runtime analysis/*.cpp)
target_link_libraries(nncs_runtime PUBLIC nncs_questions Threads::Threads)
