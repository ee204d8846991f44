nncs_library(nncs_processor processor.cpp)

nncs_library(nncs_command heap.cpp interrupt.cpp options.cpp run.cpp status.cpp verifier.cpp)
target_link_libraries(nncs_command PUBLIC
  nncs_checkpoint nncs_output nncs_picture nncs_processor nncs_runtime nncs_threads)

nncs_library(nncs_verifier_main verifier_main.cpp)
target_link_libraries(nncs_verifier_main PUBLIC nncs_command)
