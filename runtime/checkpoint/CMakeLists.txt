nncs_library(nncs_checkpoint *.cpp)
target_link_libraries(nncs_checkpoint PUBLIC nncs_output nncs_runtime)
