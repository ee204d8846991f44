find_package(Python3 REQUIRED COMPONENTS Interpreter)
# Building the mutants takes too long for every run, but the tables must follow the code.
add_test(NAME mutations_apply COMMAND ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/mutate.py --check)
