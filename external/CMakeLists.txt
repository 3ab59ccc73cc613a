psidex_find_library(PSIDEX_STXXL stxxl libstxxl-dev)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
psidex_library(psidex_build ${sources})
add_library(psidex::build ALIAS psidex_build)
target_link_libraries(psidex_build
  PUBLIC psidex_query
  PRIVATE psidex_input ${PSIDEX_STXXL})

# This file redefines STXXL's macros, which must reach no other. At -O1 it compiles in 60% of the
# time that -O3 takes, and its containers are nearly as fast.
set_source_files_properties(base/stxxl/containers.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON
  COMPILE_OPTIONS -O1)
