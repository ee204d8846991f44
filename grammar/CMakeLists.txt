find_program(NNCS_ANTLR antlr4 REQUIRED)
find_path(NNCS_ANTLR_INCLUDE antlr4-runtime.h PATH_SUFFIXES antlr4-runtime REQUIRED)
# Static, because loading the shared library takes longer than parsing a spec.
find_library(NNCS_ANTLR_RUNTIME libantlr4-runtime.a REQUIRED)

set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
add_custom_command(
  OUTPUT ${generated}/NncsLexer.cpp ${generated}/NncsLexer.h
         ${generated}/NncsParser.cpp ${generated}/NncsParser.h
  COMMAND ${NNCS_ANTLR} -Dlanguage=Cpp -Werror -no-listener -no-visitor -package nncs_grammar
          -o ${generated} Nncs.g4
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS Nncs.g4
  COMMENT "Generating the parser"
  VERBATIM)

add_library(nncs_grammar STATIC ${generated}/NncsLexer.cpp ${generated}/NncsParser.cpp)
target_include_directories(nncs_grammar SYSTEM PUBLIC
  $<BUILD_INTERFACE:${generated}> $<BUILD_INTERFACE:${NNCS_ANTLR_INCLUDE}>)
# The generator writes u8"" literals where it means char.
target_compile_options(nncs_grammar PRIVATE -fno-char8_t -w -O1 -ffunction-sections)
target_link_libraries(nncs_grammar PUBLIC ${NNCS_ANTLR_RUNTIME})
