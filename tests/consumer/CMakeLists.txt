# A project that uses psidex as any other would. tests/consumer/run builds it.
cmake_minimum_required(VERSION 3.22)
project(psidex_consumer LANGUAGES CXX)

set(PSIDEX_URL "" CACHE STRING "Fetch psidex from this git URL instead of finding it installed")
if(PSIDEX_URL)
  include(FetchContent)
  FetchContent_Declare(psidex GIT_REPOSITORY ${PSIDEX_URL} GIT_TAG main)
  FetchContent_MakeAvailable(psidex)
else()
  set(Boost_LIBRARIES the consumer's own)
  find_package(psidex 0.1 REQUIRED COMPONENTS query build)
  if(NOT Boost_LIBRARIES STREQUAL "the;consumer's;own")
    message(FATAL_ERROR "psidex changed Boost_LIBRARIES to ${Boost_LIBRARIES}")
  endif()
endif()

add_executable(make_index make_index.cpp)
target_link_libraries(make_index PRIVATE psidex::build)

add_executable(search search.cpp)
target_link_libraries(search PRIVATE psidex::query)
# Keeps every library of the link line in the program, for the check of what psidex::query needs.
target_link_options(search PRIVATE LINKER:--no-as-needed)
