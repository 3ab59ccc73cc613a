cmake_minimum_required(VERSION 3.22)
project(psidex VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "A compressed substring index for collections larger than memory")

option(PSIDEX_TESTS "Build the tests" OFF)
option(PSIDEX_BENCH "Build the benchmarks, which link their peers" OFF)
option(PSIDEX_TOOLS "Build the psidex program" ${PROJECT_IS_TOP_LEVEL})
option(PSIDEX_PYTHON "Build the Python module, as pip does" OFF)
option(PSIDEX_WERROR "Treat compiler warnings as errors" OFF)
set(PSIDEX_TOOLS_FLAGS "" CACHE STRING "Further compiler flags for the programs and the Python module")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
# Parsing the same headers for each file would take most of the time.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
  set(CMAKE_UNITY_BUILD_BATCH_SIZE 32)
endif()
if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()

include(GNUInstallDirs)
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)

# Finds a library that ships no CMake package, or names the Debian package that has it.
function(psidex_find_library variable name package)
  find_library(${variable} ${name})
  if(NOT ${variable})
    message(FATAL_ERROR "lib${name} is missing: install ${package}")
  endif()
endfunction()

# The language, include root and warnings of every target.
function(psidex_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers
    $<$<BOOL:${PSIDEX_WERROR}>:-Werror>)
  # These compilers wrongly report some uses of std::optional, depending on what they inline.
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13)
    target_compile_options(${target} PRIVATE -Wno-error=maybe-uninitialized)
  endif()
endfunction()

# For code that the time of a build or query hardly depends on, so that it compiles sooner.
function(psidex_optimise_lightly target level)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O${level}>)
endfunction()

# A static library of the remaining arguments, with the public headers in ./include.
function(psidex_library target)
  add_library(${target} STATIC ${ARGN})
  psidex_configure(${target})
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_compile_options(${target} PRIVATE -fno-semantic-interposition)
  target_include_directories(${target} PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${target} PRIVATE fmt::fmt Threads::Threads)
endfunction()

add_subdirectory(io)
add_subdirectory(core)
add_subdirectory(external)
# A function, so that its settings reach no other directory.
function(psidex_add_tools)
  # The Python module links the command line's libraries.
  set(CMAKE_POSITION_INDEPENDENT_CODE ON)
  string(APPEND CMAKE_CXX_FLAGS " ${PSIDEX_TOOLS_FLAGS}")
  add_subdirectory(tools)
  if(PSIDEX_PYTHON)
    add_subdirectory(tools/python)
  endif()
endfunction()
if(PSIDEX_TOOLS)
  psidex_add_tools()
endif()
if(PSIDEX_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PSIDEX_BENCH)
  add_subdirectory(bench)
endif()
