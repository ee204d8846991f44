include(CMakePackageConfigHelpers)
set(package_dir lib/cmake/nncs)

nncs_linked_targets(libraries nncs_driver)
list(APPEND libraries nncs_verifier_main)
set_target_properties(nncs_driver PROPERTIES EXPORT_NAME nncs)
install(TARGETS nncsc ${libraries} EXPORT nncs ARCHIVE DESTINATION ${NNCS_LIBRARY_DIR})
if(TARGET nncs_cluster)
  install(TARGETS nncs_cluster ARCHIVE DESTINATION ${NNCS_LIBRARY_DIR})
endif()
install(EXPORT nncs NAMESPACE nncs:: FILE nncs-targets.cmake DESTINATION ${package_dir})

configure_file(install_headers.cmake.in install_headers.cmake @ONLY)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/install_headers.cmake)

# Debian's packages of the static libraries that a program using nncs::nncs links.
set(library_packages llvm-19-dev libantlr4-runtime-dev libprotobuf-dev libyaml-cpp-dev libzstd-dev nettle-dev
                     zlib1g-dev)
list(JOIN library_packages ", " library_packages)
configure_file(nncs-config.cmake.in nncs-config.cmake @ONLY)
write_basic_package_version_file(nncs-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/nncs-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/nncs-config-version.cmake
        DESTINATION ${package_dir})

install(FILES nncsc.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES nncsc.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME nncsc)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/examples TYPE DOC PATTERN __pycache__ EXCLUDE)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The nncsc project")
set(CPACK_PACKAGE_DESCRIPTION
    "A compiler for specs of a plant, a neural-network controller and their requirements.
It proves each requirement with Taylor models, or finds a trajectory that breaks it.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_COMPRESSION_TYPE zstd)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Besides the shared libraries: `nncsc build` links with a C++ compiler, and takes MPFR and GMP statically.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "g++, libgmp-dev, libmpfr-dev")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, libopenmpi-dev, openmpi-bin, ${library_packages}")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
include(CPack)
