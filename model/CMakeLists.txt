nncs_library(nncs_model *.cpp)
