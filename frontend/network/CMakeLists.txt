# Everything is linked statically: loading the shared ONNX and protobuf libraries takes longer than verifying
# a small system. So the message classes are generated here, for protobuf's lite runtime, and in a namespace
# of ours so that they cannot clash with another ONNX library in the same program.
find_program(NNCS_PROTOC protoc REQUIRED)
find_file(NNCS_ONNX_SCHEMA onnx/onnx.proto REQUIRED)
find_library(NNCS_PROTOBUF libprotobuf-lite.a REQUIRED)
find_library(NNCS_YAML libyaml-cpp.a REQUIRED)
find_library(NNCS_NETTLE libnettle.a REQUIRED)
find_library(NNCS_MPFR libmpfr.a REQUIRED)
find_library(NNCS_GMP libgmp.a REQUIRED)

set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(READ ${NNCS_ONNX_SCHEMA} schema)
string(REPLACE "package onnx;" "package nncs.proto;" schema "${schema}")
file(CONFIGURE OUTPUT ${generated}/onnx.proto CONTENT "${schema}" @ONLY)
add_custom_command(
  OUTPUT ${generated}/onnx.pb.cc ${generated}/onnx.pb.h
  COMMAND ${NNCS_PROTOC} --cpp_out=lite:. onnx.proto
  DEPENDS ${generated}/onnx.proto
  WORKING_DIRECTORY ${generated}
  VERBATIM)
add_library(nncs_onnx_schema STATIC ${generated}/onnx.pb.cc)
target_compile_options(nncs_onnx_schema PRIVATE -O1 -ffunction-sections -fdata-sections)
target_include_directories(nncs_onnx_schema SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_link_libraries(nncs_onnx_schema PUBLIC ${NNCS_PROTOBUF})

nncs_library(nncs_network_readers *.cpp circuit/*.cpp formats/*.cpp onnx/*.cpp)
target_link_libraries(nncs_network_readers
  PUBLIC nncs_model
  PRIVATE nncs_text nncs_onnx_schema ${NNCS_YAML} ${NNCS_NETTLE} ${NNCS_MPFR} ${NNCS_GMP})
