add_subdirectory(text)
add_subdirectory(network)

nncs_library(nncs_frontend *.cpp constant/*.cpp graph/*.cpp lower/*.cpp source/*.cpp syntax/*.cpp)
target_link_libraries(nncs_frontend
  PUBLIC nncs_model
  PRIVATE nncs_grammar nncs_stdlib nncs_text nncs_network_readers ${NNCS_MPFR} ${NNCS_GMP})
# ANTLR's headers undefine EOF, which the C library's users in the same unit would miss.
file(GLOB antlr_users CONFIGURE_DEPENDS syntax/*.cpp)
set_source_files_properties(${antlr_users} PROPERTIES UNITY_GROUP syntax)
file(GLOB others CONFIGURE_DEPENDS *.cpp constant/*.cpp graph/*.cpp lower/*.cpp source/*.cpp)
set_source_files_properties(${others} PROPERTIES UNITY_GROUP meaning)
set_target_properties(nncs_frontend PROPERTIES UNITY_BUILD_MODE GROUP)
