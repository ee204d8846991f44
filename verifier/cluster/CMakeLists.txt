# Only the verifiers of `nncsc build --mpi` link these. Without MPI, that command is refused.
find_package(MPI 3.0 COMPONENTS C)
if(NOT MPI_C_FOUND)
  return()
endif()

nncs_library(nncs_cluster *.cpp)
target_link_libraries(nncs_cluster PUBLIC nncs_command PRIVATE MPI::MPI_C)
target_compile_definitions(nncs_cluster PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
