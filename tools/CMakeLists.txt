find_package(CLI11 REQUIRED)

# Everything but main, for psidex-mpi and the tests to share.
file(GLOB sources CONFIGURE_DEPENDS *.cpp arguments/*.cpp indexing/*.cpp output/*.cpp query/*.cpp)
list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
add_library(psidex_cli STATIC ${sources})
psidex_configure(psidex_cli)
target_link_libraries(psidex_cli PUBLIC psidex::build PRIVATE psidex_input fmt::fmt CLI11::CLI11)
set_source_files_properties(arguments/parser.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -Os)
