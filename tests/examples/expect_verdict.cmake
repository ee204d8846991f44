# Runs NNCSC on SPEC and fails unless the exit status is that of the verdict in the spec's first line.

file(STRINGS ${SPEC} first_line LIMIT_COUNT 1)
if(first_line STREQUAL "// expect: verified")
  set(expected 0)
elseif(first_line STREQUAL "// expect: violated")
  set(expected 1)
else()
  message(FATAL_ERROR "${SPEC} must start with `// expect: verified` or `// expect: violated`")
endif()

execute_process(COMMAND ${NNCSC} run ${SPEC} RESULT_VARIABLE status ERROR_VARIABLE diagnostics)
if(NOT status STREQUAL expected)
  message(FATAL_ERROR "exit status ${status}, expected ${expected}\n${diagnostics}")
endif()
# Sanitizers also exit with status 1, and an example should draw no warning.
if(NOT diagnostics STREQUAL "")
  message(FATAL_ERROR "unexpected output on standard error:\n${diagnostics}")
endif()
