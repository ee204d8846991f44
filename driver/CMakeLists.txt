nncs_library(nncs_driver command_line.cpp verify.cpp commands/*.cpp layout/code_pages.cpp layout/prefetch.cpp
             link/*.cpp session/*.cpp)
target_link_libraries(nncs_driver PUBLIC nncs_codegen nncs_command nncs_frontend nncs_text)
target_include_directories(nncs_driver INTERFACE $<INSTALL_INTERFACE:include>)
target_compile_features(nncs_driver INTERFACE cxx_std_20)

# What `nncsc build` passes to the linker after a verifier's object file.
nncs_linked_targets(verifier_libraries nncs_verifier_main)
list(TRANSFORM verifier_libraries PREPEND -l)
set(link_line -Wl,--start-group ${verifier_libraries} -Wl,--end-group -l:libmpfr.a -l:libgmp.a -pthread
              -Wl,--gc-sections)
if(NNCS_SANITIZE)
  list(APPEND link_line -fsanitize=${NNCS_SANITIZE})
else()
  # A shared C++ library would take longer to load than a small spec takes to verify.
  set(static_runtime -static-libstdc++ -static-libgcc)
  list(APPEND link_line ${static_runtime} -s)
endif()
list(JOIN link_line " " link_line)
file(RELATIVE_PATH installed_libraries /${CMAKE_INSTALL_BINDIR} /${NNCS_LIBRARY_DIR})
target_compile_definitions(nncs_driver PRIVATE
  NNCS_VERIFIER_LINK_LINE="${link_line}"
  NNCS_BUILT_LIBRARIES="${NNCS_LIBRARY_DIR}"
  NNCS_INSTALLED_LIBRARIES="${installed_libraries}")

add_executable(nncsc main.cpp)
target_link_libraries(nncsc PRIVATE nncs_conventions nncs_driver)
add_dependencies(nncsc nncs_verifier_main)
if(TARGET nncs_cluster)
  add_dependencies(nncsc nncs_cluster)
endif()
set_target_properties(nncsc PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# At a fixed address, LLVM's tables need no relocating each time the process starts.
target_link_options(nncsc PRIVATE -no-pie LINKER:-z,now ${static_runtime})
# Most of a short run goes into touching pages of code for the first time, so what it calls is put together.
if(NNCS_LLD AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT NNCS_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  add_executable(nncsc_traced main.cpp layout/trace.cpp)
  target_link_libraries(nncsc_traced PRIVATE nncs_conventions nncs_driver)
  target_link_options(nncsc_traced PRIVATE -no-pie ${static_runtime})
  set(order ${CMAKE_CURRENT_BINARY_DIR}/functions.txt)
  add_custom_command(OUTPUT ${order} DEPENDS nncsc_traced layout/order.cmake
    COMMAND ${CMAKE_COMMAND} -DTRACED=$<TARGET_FILE:nncsc_traced> -DEXAMPLES=${PROJECT_SOURCE_DIR}/examples
            -DOUTPUT=${order} -P ${CMAKE_CURRENT_SOURCE_DIR}/layout/order.cmake)
  target_sources(nncsc PRIVATE ${order})
  set_target_properties(nncsc PROPERTIES LINK_DEPENDS ${order})
  target_link_options(nncsc PRIVATE LINKER:--symbol-ordering-file=${order} LINKER:--no-warn-symbol-ordering)
  # Aligned alike in the file and in memory, the code can be mapped by huge pages.
  target_link_options(nncsc PRIVATE LINKER:-z,max-page-size=0x200000,-z,separate-code)
endif()
