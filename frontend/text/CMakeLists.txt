nncs_library(nncs_text *.cpp)
