# Another project, which knows nncsc only as an installed package.
cmake_minimum_required(VERSION 3.20)
project(consumer CXX)

find_package(nncs 0.1 REQUIRED)

add_executable(use_library use_library.cpp)
target_link_libraries(use_library PRIVATE nncs::nncs)

nncs_add_verifier(verify_tank tank.nncs)
nncs_add_verifier(verify_full_tank tank.nncs SET top=3 ORDER 2)
