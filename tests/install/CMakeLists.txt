# Sanitized libraries do not link into another project's plain programs.
if(NOT NNCS_SANITIZE)
  add_test(NAME install_test COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/test-install ${PROJECT_BINARY_DIR})
endif()
