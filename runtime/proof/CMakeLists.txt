find_package(Boost REQUIRED)
# Static, so that a standalone verifier needs neither at run time.
find_library(NNCS_MPFR libmpfr.a REQUIRED)
find_library(NNCS_GMP libgmp.a REQUIRED)

# What computes with sets, and what follows them through the loop. Two libraries build side by side.
nncs_library(nncs_arithmetic arithmetic/*.cpp fit/*.cpp kernel/*.cpp lanes/*.cpp network/*.cpp taylor/*.cpp)
target_link_libraries(nncs_arithmetic PUBLIC nncs_model ${NNCS_MPFR} ${NNCS_GMP} Threads::Threads)
nncs_library(nncs_proof expression/*.cpp forever/*.cpp ledger/*.cpp linear/*.cpp loop/*.cpp plant/*.cpp)
target_link_libraries(nncs_proof PUBLIC nncs_arithmetic)

# The lane routines are compiled once per register width. Their bounds hold with or without contraction.
# The fits need their loops unrolled to keep their tables in registers.
set_source_files_properties(lanes/width_2.cpp lanes/width_4.cpp lanes/width_8.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS "-O3;-ffp-contract=fast;-Wno-psabi")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_property(SOURCE lanes/width_4.cpp APPEND PROPERTY COMPILE_OPTIONS -mavx2 -mfma)
  set_property(SOURCE lanes/width_8.cpp APPEND PROPERTY COMPILE_OPTIONS -mavx512f -mavx512dq -mfma)
endif()
