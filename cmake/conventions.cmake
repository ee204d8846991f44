# Language level, warnings and floating-point rules that every target shares.

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_FLAGS_SANITIZE "-O1 -DNDEBUG -D_GLIBCXX_ASSERTIONS")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# Most of the time of a build, and of clang-tidy, goes into the headers of libraries: parse them seldom.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 32)

# `nncsc build` finds the static libraries by this path, in the build tree and under an install prefix.
include(GNUInstallDirs)
set(NNCS_LIBRARY_DIR lib/nncs)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${NNCS_LIBRARY_DIR})

# lld links the static LLVM several times as fast as the default linker.
find_program(NNCS_LLD ld.lld PATHS /usr/lib/llvm-19/bin NO_DEFAULT_PATH)
if(NNCS_LLD)
  get_filename_component(lld_folder ${NNCS_LLD} DIRECTORY)
  add_link_options(-B${lld_folder} -fuse-ld=lld)
endif()
add_link_options(LINKER:--gc-sections LINKER:--as-needed)

set(NNCS_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined or thread")
if(NNCS_SANITIZE)
  add_compile_options(-fsanitize=${NNCS_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${NNCS_SANITIZE})
  # These checks of pointers take two fifths of the build, and AddressSanitizer reports the accesses that follow.
  if(NNCS_SANITIZE MATCHES "address")
    add_compile_options(-fno-sanitize=null,object-size,pointer-overflow,vptr)
  endif()
else()
  # The Python module links the same libraries as the programs. As no symbol can be interposed, calls stay
  # direct and inlined, and in a program the linker also makes each access to a `thread_local` direct.
  set(CMAKE_POSITION_INDEPENDENT_CODE ON)
  set(CMAKE_CXX_VISIBILITY_PRESET hidden)
  set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
  add_compile_options(-fno-semantic-interposition)
endif()

add_library(nncs_conventions INTERFACE)
target_include_directories(nncs_conventions INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
# Directed rounding is derived from exact residuals, which a contracted a*b+c would falsify.
# Without -Wfloat-conversion, `c ? 0 : bound` would silently cut an `UpperBound` to an integer.
# Debian ships no static fmt, and a standalone verifier may need no shared one.
target_compile_options(nncs_conventions INTERFACE
  -Wall -Wextra -Wshadow -Wfloat-conversion -Wno-missing-field-initializers -Werror
  -ffp-contract=off -fno-math-errno -ffunction-sections -fdata-sections)
target_compile_definitions(nncs_conventions INTERFACE FMT_HEADER_ONLY NNCS_VERSION="${PROJECT_VERSION}")

# nncs_library(NAME PATTERN...): a static library of the sources that match, in this folder.
function(nncs_library name)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  add_library(${name} STATIC ${sources})
  target_link_libraries(${name} PRIVATE $<BUILD_INTERFACE:nncs_conventions>)
endfunction()

# nncs_test(NAME LIBRARY...): one doctest program of every source below this folder, run with `test_options`.
function(nncs_test name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE nncs_conventions nncs_test_main ${ARGN})
  target_compile_options(${name} PRIVATE -O1)
  target_compile_definitions(${name} PRIVATE
    NNCS_SOURCE_DIR="${PROJECT_SOURCE_DIR}" DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
  add_test(NAME ${name} COMMAND ${name} ${test_options})
endfunction()

# nncs_linked_targets(VARIABLE TARGET): TARGET and those of our libraries that it links, directly or not.
function(nncs_linked_targets variable root)
  set(found "")
  set(pending ${root})
  while(pending)
    list(POP_FRONT pending name)
    if(name MATCHES "^nncs_" AND NOT name STREQUAL "nncs_conventions" AND NOT name IN_LIST found)
      list(APPEND found ${name})
      get_property(linked TARGET ${name} PROPERTY LINK_LIBRARIES)
      list(APPEND pending ${linked})
    endif()
  endwhile()
  set(${variable} ${found} PARENT_SCOPE)
endfunction()
