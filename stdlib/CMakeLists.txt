file(GLOB modules CONFIGURE_DEPENDS *.nncs)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${modules})

set(embedded "")
foreach(module ${modules})
  get_filename_component(name ${module} NAME_WE)
  file(READ ${module} text)
  string(APPEND embedded "      {\"std.${name}\", R\"nncs(${text})nncs\"},\n")
endforeach()
configure_file(stdlib.cpp.in stdlib.cpp @ONLY)

add_library(nncs_stdlib STATIC ${CMAKE_CURRENT_BINARY_DIR}/stdlib.cpp)
target_link_libraries(nncs_stdlib PRIVATE $<BUILD_INTERFACE:nncs_conventions>)
