find_package(Boost REQUIRED)
find_package(Threads REQUIRED)
# Static, so that a standalone verifier needs neither at run time.
find_library(NNCS_MPFR libmpfr.a REQUIRED)
find_library(NNCS_GMP libgmp.a REQUIRED)

nncs_library(nncs_runtime
  analysis/*.cpp arithmetic/*.cpp fit/*.cpp kernel/*.cpp lanes/*.cpp loop/*.cpp network/*.cpp plant/*.cpp
  schedule/*.cpp simulation/*.cpp taylor/*.cpp)
target_link_libraries(nncs_runtime PUBLIC nncs_model ${NNCS_MPFR} ${NNCS_GMP} Threads::Threads)

foreach(folder output picture command threads cluster)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
  endif()
endforeach()
