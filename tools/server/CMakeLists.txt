# The search page and the API's schemas become string literals.
file(GLOB files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} page/* schemas.json)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
set(cases "")
foreach(name IN LISTS files)
  file(READ ${name} text)
  string(APPEND cases "  if (name == \"${name}\") return R\"psidex(${text})psidex\";\n")
endforeach()
configure_file(files.cpp.in files.cpp @ONLY)

find_package(Boost CONFIG REQUIRED)
find_package(simdjson REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(psidex_server STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/files.cpp)
psidex_configure(psidex_server)
psidex_optimise_lightly(psidex_server 1)
target_link_libraries(psidex_server PRIVATE
  psidex_cli_query Boost::headers simdjson::simdjson fmt::fmt Threads::Threads)
# The files that include Boost.Beast are a unit of their own, which compiles beside the rest.
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP service)
set_source_files_properties(http.cpp request_header.cpp PROPERTIES UNITY_GROUP beast)
set_target_properties(psidex_server PROPERTIES UNITY_BUILD_MODE GROUP)
