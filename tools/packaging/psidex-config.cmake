# find_package(psidex [COMPONENTS query build]) defines psidex::query, and psidex::build where the
# builder's libraries are installed.

include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_dependency(fmt)
include(${CMAKE_CURRENT_LIST_DIR}/psidex-query.cmake)
set(psidex_query_FOUND TRUE)

set(psidex_build_FOUND FALSE)
if(NOT psidex_FIND_COMPONENTS OR "build" IN_LIST psidex_FIND_COMPONENTS)
  # Within a function, the targets appear and the consumer's Boost_LIBRARIES and the like stay.
  function(psidex_find_builder_libraries)
    find_package(Boost CONFIG QUIET COMPONENTS iostreams)
    find_package(simdjson QUIET)
  endfunction()
  psidex_find_builder_libraries()
  if(TARGET Boost::iostreams AND TARGET simdjson::simdjson)
    include(${CMAKE_CURRENT_LIST_DIR}/psidex-build.cmake)
    set(psidex_build_FOUND TRUE)
  endif()
endif()

foreach(psidex_component IN LISTS psidex_FIND_COMPONENTS)
  if(psidex_FIND_REQUIRED_${psidex_component} AND NOT psidex_${psidex_component}_FOUND)
    set(psidex_FOUND FALSE)
    set(psidex_NOT_FOUND_MESSAGE "the component '${psidex_component}' is missing. There are \
'query', and 'build', which needs libboost-iostreams-dev and libsimdjson-dev")
  endif()
endforeach()
unset(psidex_component)
