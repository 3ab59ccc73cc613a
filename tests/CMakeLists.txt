option(PSIDEX_FUZZ "Build the fuzzers, which need clang" OFF)

find_package(GTest REQUIRED)
include(GoogleTest)

file(GLOB sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${sources})
psidex_configure(test_support)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC psidex::build psidex_input fmt::fmt)

# Each folder that holds *_test.cpp files becomes one program: core/match gives test_core_match.
file(GLOB_RECURSE tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
list(TRANSFORM tests REPLACE "/[^/]*$" "" OUTPUT_VARIABLE folders)
list(REMOVE_DUPLICATES folders)
if(NOT TARGET psidex)
  list(REMOVE_ITEM folders tools)
endif()
if(NOT TARGET psidex-mpi)
  list(REMOVE_ITEM folders mpi)
endif()
foreach(folder IN LISTS folders)
  string(REPLACE "/" "_" name "test_${folder}")
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${name} ${sources})
  psidex_configure(${name})
  # Tests take longer to optimise than to run.
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE test_support GTest::gtest_main)
  gtest_discover_tests(${name} TEST_PREFIX ${folder}: NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST
                       DISCOVERY_TIMEOUT 60)
endforeach()

target_sources(test_threads PRIVATE io/input/compressors.cpp)

# An oracle for regular expressions that shares no code with RE2.
psidex_find_library(PSIDEX_PCRE2 pcre2-8 libpcre2-dev)
target_link_libraries(test_core_match PRIVATE ${PSIDEX_PCRE2})

# A program with STXXL of its own, beside psidex's containers compiled without inlining.
find_package(OpenMP QUIET)
if(OpenMP_CXX_FOUND)
  add_executable(test_stxxl_host external/host/host.cpp
                 ${PROJECT_SOURCE_DIR}/external/base/stxxl/containers.cpp)
  psidex_configure(test_stxxl_host)
  set_target_properties(test_stxxl_host PROPERTIES UNITY_BUILD OFF)
  target_compile_options(test_stxxl_host PRIVATE -O0)
  target_link_libraries(test_stxxl_host PRIVATE test_support GTest::gtest_main OpenMP::OpenMP_CXX)
  add_test(NAME external/host COMMAND test_stxxl_host)
endif()

# From release 12.2 on, fmt's core.h no longer declares fmt::format.
add_test(NAME source:fmt WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
         COMMAND sh -c "! grep -r --include='*pp' '<fmt/core.h>' io core external tools tests bench")

set(tests_directory PSIDEX_TESTS_DIRECTORY="${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_definitions(test_frozen PRIVATE ${tests_directory})
if(TARGET test_tools)
  add_dependencies(test_tools psidex)
  # Loading these libraries would take longer than most queries do.
  set(slow "archive|simdjson|stxxl$<$<BOOL:${PSIDEX_HAS_STATIC_RUNTIME}>:|fmt|stdc>")
  add_test(NAME program:libraries
           COMMAND sh -c "ldd $<TARGET_FILE:psidex> >libraries && ! grep -E '${slow}' libraries")
  # A build that starts from these settings finds its objects in this one's ccache.
  set(settings "")
  foreach(name CMAKE_BUILD_TYPE CMAKE_CXX_COMPILER CMAKE_CXX_COMPILER_LAUNCHER
               CMAKE_CXX_FLAGS_RELEASE CMAKE_UNITY_BUILD CMAKE_UNITY_BUILD_BATCH_SIZE PSIDEX_WERROR)
    string(APPEND settings "set(${name} [[${${name}}]] CACHE STRING \"\" FORCE)\n")
  endforeach()
  file(WRITE ${PROJECT_BINARY_DIR}/settings.cmake "${settings}")
  foreach(way installed fetched)
    add_test(NAME consumer:${way}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/consumer/run ${PROJECT_BINARY_DIR} ${way})
  endforeach()
  add_test(NAME manual COMMAND /usr/bin/python3 ${CMAKE_CURRENT_SOURCE_DIR}/test_manual.py)
  set_tests_properties(manual PROPERTIES ENVIRONMENT "PATH=${PROJECT_BINARY_DIR}:$ENV{PATH}")
  add_test(NAME python COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/python/run ${PROJECT_BINARY_DIR})
  set_tests_properties(python PROPERTIES TIMEOUT 1200 COST 100)  # The longest starts first.
endif()
if(TARGET test_mpi)
  add_dependencies(test_mpi psidex psidex-mpi)
  target_sources(test_mpi PRIVATE tools/shell.cpp)
endif()

if(PSIDEX_FUZZ)
  add_custom_target(fuzzers)
  file(GLOB fuzzers CONFIGURE_DEPENDS fuzz/*_fuzz.cpp)
  foreach(source IN LISTS fuzzers)
    cmake_path(GET source STEM name)
    add_executable(${name} ${source})
    psidex_configure(${name})
    target_compile_definitions(${name} PRIVATE ${tests_directory})
    target_link_libraries(${name} PRIVATE test_support -fsanitize=fuzzer)
    add_dependencies(fuzzers ${name})
  endforeach()
endif()
