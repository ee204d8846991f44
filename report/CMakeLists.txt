nncs_library(nncs_output *.cpp)
target_link_libraries(nncs_output PUBLIC nncs_runtime)

add_subdirectory(picture)
