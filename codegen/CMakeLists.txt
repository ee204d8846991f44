# llvm-config gives plain paths, so the installed package can name them without LLVM's own CMake package.
find_program(NNCS_LLVM_CONFIG llvm-config-19 REQUIRED)
function(nncs_ask_llvm variable)
  execute_process(COMMAND ${NNCS_LLVM_CONFIG} ${ARGN} OUTPUT_VARIABLE answer COMMAND_ERROR_IS_FATAL ANY)
  separate_arguments(answer UNIX_COMMAND "${answer}")
  set(${variable} ${answer} PARENT_SCOPE)
endfunction()
nncs_ask_llvm(llvm_headers --includedir)
# Static, because loading the shared LLVM takes longer than most analyses.
nncs_ask_llvm(llvm_libraries --link-static --libfiles orcjit bitwriter linker nativecodegen)
find_library(NNCS_ZLIB libz.a REQUIRED)
find_library(NNCS_ZSTD libzstd.a REQUIRED)

nncs_library(nncs_codegen emit/*.cpp jit/*.cpp standalone/*.cpp target/*.cpp)
target_include_directories(nncs_codegen SYSTEM PUBLIC $<BUILD_INTERFACE:${llvm_headers}>)
target_link_libraries(nncs_codegen
  PUBLIC nncs_search nncs_processor
  PRIVATE nncs_threads ${llvm_libraries} ${NNCS_ZLIB} ${NNCS_ZSTD} ${CMAKE_DL_LIBS})
