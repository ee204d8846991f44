find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_test(NAME fetch_networks COMMAND ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/fetch_networks_test.py)
