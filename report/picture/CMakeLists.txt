nncs_library(nncs_picture *.cpp)
target_link_libraries(nncs_picture PUBLIC nncs_output nncs_runtime)

# The report is one file, so its style and script are compiled in.
file(READ report.css NNCS_REPORT_STYLE)
file(READ report.js NNCS_REPORT_SCRIPT)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS report.css report.js)
configure_file(report_assets.h.in embedded/report_assets.h @ONLY)
target_include_directories(nncs_picture PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/embedded)
