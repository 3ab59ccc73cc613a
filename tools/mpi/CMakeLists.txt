set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET COMPONENTS CXX)
if(NOT MPI_CXX_FOUND)
  message(STATUS "psidex-mpi is left out: install libopenmpi-dev to build it")
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(psidex-mpi ${sources})
psidex_configure(psidex-mpi)
target_link_libraries(psidex-mpi PRIVATE psidex_cli fmt::fmt MPI::MPI_CXX)
# Only `cmake --install --component mpi` installs it, so that the package does not depend on MPI.
install(TARGETS psidex-mpi COMPONENT mpi EXCLUDE_FROM_ALL)
