psidex_find_library(PSIDEX_AIO aio libaio-dev)
psidex_find_library(PSIDEX_XXHASH xxhash libxxhash-dev)

# Only libcurl's header is needed: the library is loaded when a URL is opened.
find_path(PSIDEX_CURL_HEADERS curl/curl.h)
if(NOT PSIDEX_CURL_HEADERS)
  message(FATAL_ERROR "curl/curl.h is missing: install libcurl4-openssl-dev")
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cpp remote/*.cpp)
psidex_library(psidex_io ${sources})
target_include_directories(psidex_io SYSTEM PRIVATE ${PSIDEX_CURL_HEADERS})
target_link_libraries(psidex_io PRIVATE ${PSIDEX_AIO} ${PSIDEX_XXHASH} ${CMAKE_DL_LIBS})

include(CheckCXXSymbolExists)
set(CMAKE_REQUIRED_LIBRARIES ${PSIDEX_XXHASH})
check_cxx_symbol_exists(XXH3_64bits_withSeed_dispatch xxh_x86dispatch.h PSIDEX_XXHASH_DISPATCH)
unset(CMAKE_REQUIRED_LIBRARIES)
if(PSIDEX_XXHASH_DISPATCH)
  target_compile_definitions(psidex_io PRIVATE PSIDEX_XXHASH_DISPATCH)
endif()

# Input decoding is a library of its own, so that programs that only query link none of it.
find_package(Boost CONFIG REQUIRED COMPONENTS iostreams)
find_package(simdjson REQUIRED)
psidex_find_library(PSIDEX_ARCHIVE archive libarchive-dev)
psidex_find_library(PSIDEX_LZ4 lz4 liblz4-dev)
psidex_find_library(PSIDEX_LZMA lzma liblzma-dev)
psidex_find_library(PSIDEX_ZSTD zstd libzstd-dev)
file(GLOB sources CONFIGURE_DEPENDS input/*.cpp)
# Each Python script becomes a string literal.
foreach(name table_decoder tokenizer)
  file(READ input/${name}.py script)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS input/${name}.py)
  configure_file(input/script.cpp.in ${name}_script.cpp @ONLY)
  list(APPEND scripts ${CMAKE_CURRENT_BINARY_DIR}/${name}_script.cpp)
endforeach()
psidex_library(psidex_input ${sources} ${scripts})
target_link_libraries(psidex_input PUBLIC psidex_io PRIVATE Boost::iostreams simdjson::simdjson
  ${PSIDEX_ARCHIVE} ${PSIDEX_LZ4} ${PSIDEX_LZMA} ${PSIDEX_ZSTD})
psidex_optimise_lightly(psidex_input 2)

# Pattern files are read by a unit of their own. Joined with the rest, it would make every query
# load libarchive and simdjson, which takes longer than a count.
set(pattern_sources byte_stream codecs decoder_budget decompress diagnostics encoding file_names
  file_source input_options json_fields line_reader pattern_file sequences)
list(TRANSFORM pattern_sources REPLACE ".+" "input/\\0.cpp")
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP documents)
set_source_files_properties(${pattern_sources} PROPERTIES UNITY_GROUP patterns)
set_target_properties(psidex_input PROPERTIES UNITY_BUILD_MODE GROUP)
