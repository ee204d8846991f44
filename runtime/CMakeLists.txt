find_package(Boost REQUIRED)
find_package(Threads REQUIRED)
# Static, so that a standalone verifier needs neither at run time.
find_library(NNCS_MPFR libmpfr.a REQUIRED)
find_library(NNCS_GMP libgmp.a REQUIRED)

nncs_library(nncs_runtime
  analysis/*.cpp arithmetic/*.cpp expression/*.cpp fit/*.cpp kernel/*.cpp lanes/*.cpp loop/*.cpp network/*.cpp plant/*.cpp
  schedule/*.cpp simulation/*.cpp taylor/*.cpp)
target_link_libraries(nncs_runtime PUBLIC nncs_model ${NNCS_MPFR} ${NNCS_GMP} Threads::Threads)

# The lane routines are compiled once per register width. Their bounds hold with or without contraction.
set_source_files_properties(lanes/width_2.cpp lanes/width_4.cpp lanes/width_8.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS "-ffp-contract=fast;-Wno-psabi")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_property(SOURCE lanes/width_4.cpp APPEND PROPERTY COMPILE_OPTIONS -mavx2 -mfma)
  set_property(SOURCE lanes/width_8.cpp APPEND PROPERTY COMPILE_OPTIONS -mavx512f -mavx512dq -mfma)
endif()

foreach(folder output picture checkpoint command threads cluster)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
  endif()
endforeach()
