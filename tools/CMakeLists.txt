# The command line, and the commands that only read an index.
file(GLOB sources CONFIGURE_DEPENDS *.cpp arguments/*.cpp output/*.cpp query/*.cpp request/*.cpp
     results/*.cpp)
add_library(psidex_cli_query STATIC ${sources})
psidex_configure(psidex_cli_query)
psidex_optimise_lightly(psidex_cli_query 2)
# A Request holds the builder's option structs, but nothing here links the builder.
target_include_directories(psidex_cli_query PUBLIC ${PROJECT_SOURCE_DIR}/external/include)
target_link_libraries(psidex_cli_query
  PUBLIC psidex::query
  PRIVATE psidex_input fmt::fmt)
set_source_files_properties(main/static_fmt.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_subdirectory(server)

# Everything but main.
file(GLOB sources CONFIGURE_DEPENDS indexing/*.cpp)
add_library(psidex_cli STATIC ${sources})
psidex_configure(psidex_cli)
psidex_optimise_lightly(psidex_cli 1)
target_link_libraries(psidex_cli PUBLIC psidex_cli_query psidex::build PRIVATE psidex_server fmt::fmt)

add_executable(psidex-build main/psidex_build.cpp)
psidex_configure(psidex-build)
target_link_libraries(psidex-build PRIVATE psidex_cli)

add_executable(psidex main/psidex.cpp)
psidex_configure(psidex)
psidex_optimise_lightly(psidex 1)
target_link_libraries(psidex PRIVATE psidex_cli_query fmt::fmt)
add_dependencies(psidex psidex-build)
include(packaging/static_runtime.cmake)

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/mpi/CMakeLists.txt)
  add_subdirectory(mpi)
endif()

include(packaging/install.cmake)
if(PROJECT_IS_TOP_LEVEL)
  include(packaging/deb.cmake)
endif()
