# Since 2023 RE2 needs Abseil, whose libraries only pkg-config lists on every distribution.
find_package(PkgConfig REQUIRED)
pkg_check_modules(PSIDEX_RE2 QUIET re2)
if(NOT PSIDEX_RE2_FOUND)
  message(FATAL_ERROR "libre2 is missing: install libre2-dev")
endif()
psidex_find_library(PSIDEX_UTF8PROC utf8proc libutf8proc-dev)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
psidex_library(psidex_query ${sources})
add_library(psidex::query ALIAS psidex_query)
target_include_directories(psidex_query SYSTEM PRIVATE ${PSIDEX_RE2_INCLUDE_DIRS})
target_link_libraries(psidex_query
  PUBLIC psidex_io
  PRIVATE ${PSIDEX_RE2_LINK_LIBRARIES} ${PSIDEX_UTF8PROC})
set_property(SOURCE api/version.cpp PROPERTY COMPILE_DEFINITIONS PSIDEX_VERSION="${PROJECT_VERSION}")
