nncs_library(nncs_files files/*.cpp)
target_link_libraries(nncs_files PUBLIC nncs_model)

nncs_library(nncs_checkpoint checkpoint/*.cpp)
target_link_libraries(nncs_checkpoint PUBLIC nncs_files nncs_runtime)

nncs_library(nncs_processor command/processor.cpp)

nncs_library(nncs_command
  command/interrupt.cpp command/map.cpp command/options.cpp command/outputs.cpp command/run.cpp command/status.cpp
  command/verifier.cpp)
target_link_libraries(nncs_command PUBLIC
  nncs_checkpoint nncs_output nncs_picture nncs_processor nncs_runtime nncs_threads)

nncs_library(nncs_verifier_main command/verifier_main.cpp)
target_link_libraries(nncs_verifier_main PUBLIC nncs_command)

add_subdirectory(cluster)
