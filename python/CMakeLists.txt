# The package `nncs`. It can be imported from this folder of the build, and the component `python` installs
# what a wheel holds.
set(NNCS_PYTHON AUTO CACHE STRING "Build the Python package: ON, OFF, or AUTO for wherever it can be")
if(NOT NNCS_PYTHON OR NNCS_SANITIZE)
  return()
endif()

# The tests need Debian's modules, which only Debian's interpreter sees.
if(NOT DEFINED Python_EXECUTABLE AND EXISTS /usr/bin/python3)
  set(Python_EXECUTABLE /usr/bin/python3 CACHE FILEPATH "The interpreter that the package is built for")
endif()
find_package(Python 3.11 QUIET COMPONENTS Interpreter Development.Module)
find_path(NNCS_PYBIND11_INCLUDE pybind11/pybind11.h)
if(NOT Python_FOUND OR NOT NNCS_PYBIND11_INCLUDE)
  set(level FATAL_ERROR)
  if(NNCS_PYTHON STREQUAL "AUTO")
    set(level STATUS)
  endif()
  message(${level} "The Python package is not built: it needs Python 3.11 or later with its headers, and pybind11 "
                   "(Debian: python3-dev and pybind11-dev)")
  return()
endif()
set(NNCS_PYTHON_ABI ${Python_SOABI} CACHE INTERNAL "Tells the build backend whether this folder serves it")

set(package ${CMAKE_CURRENT_BINARY_DIR}/nncs)
Python_add_library(nncs_python MODULE WITH_SOABI core.cpp)
set_target_properties(nncs_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package} UNITY_BUILD OFF
                      LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map
                      INSTALL_RPATH $ORIGIN/lib BUILD_WITH_INSTALL_RPATH ON)
target_include_directories(nncs_python SYSTEM PRIVATE ${NNCS_PYBIND11_INCLUDE})
# No time is spent in the bindings but that of compiling them.
target_compile_options(nncs_python PRIVATE -O1)

# Debian's static forms of these libraries are not position-independent. So the shared ones come first, which
# leaves nothing to take from the static ones, and a wheel carries them along.
set(shared_libraries "")
foreach(name antlr4-runtime protobuf-lite yaml-cpp mpfr gmp zstd)
  find_library(NNCS_SHARED_${name} lib${name}.so REQUIRED)
  list(APPEND shared_libraries ${NNCS_SHARED_${name}})
endforeach()
target_link_libraries(nncs_python PRIVATE
  -Wl,--push-state,--no-as-needed ${shared_libraries} -Wl,--pop-state nncs_conventions nncs_driver)
# An RPATH, unlike a RUNPATH, also leads those libraries to each other.
target_link_options(nncs_python PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map LINKER:--disable-new-dtags)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/nncs
     nncs/*.py nncs/*.pyi nncs/py.typed)
foreach(source ${sources})
  get_filename_component(folder ${source} DIRECTORY)
  file(MAKE_DIRECTORY ${package}/${folder})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/nncs/${source} ${package}/${source} SYMBOLIC)
  install(FILES nncs/${source} DESTINATION nncs/${folder} COMPONENT python EXCLUDE_FROM_ALL)
endforeach()

# install_shared(FOLDER LIBRARY...): each under the name by which the loader asks for it.
function(install_shared folder)
  foreach(library ${ARGN})
    file(REAL_PATH ${library} file)
    execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${file} OUTPUT_VARIABLE headers COMMAND_ERROR_IS_FATAL ANY)
    string(REGEX MATCH "SONAME +([^\n]+)" ignored "${headers}")
    install(FILES ${file} DESTINATION ${folder} RENAME ${CMAKE_MATCH_1} COMPONENT python EXCLUDE_FROM_ALL)
  endforeach()
endfunction()

install(TARGETS nncs_python DESTINATION nncs COMPONENT python EXCLUDE_FROM_ALL)
install_shared(nncs/lib ${shared_libraries})

# The command, with what `nncsc build` links.
nncs_linked_targets(verifier_libraries nncs_verifier_main)
if(TARGET nncs_cluster)
  list(APPEND verifier_libraries nncs_cluster)
endif()
install(TARGETS nncsc ${verifier_libraries}
  RUNTIME DESTINATION bin COMPONENT python EXCLUDE_FROM_ALL
  ARCHIVE DESTINATION ${NNCS_LIBRARY_DIR} COMPONENT python EXCLUDE_FROM_ALL)
install(FILES ${PROJECT_SOURCE_DIR}/packaging/nncsc.1 DESTINATION share/man/man1 COMPONENT python EXCLUDE_FROM_ALL)
