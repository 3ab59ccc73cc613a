# A query from the shell spends most of its time starting, and that mostly on loading shared
# libraries. So psidex carries the C++ runtime, fmt, RE2, utf8proc and the decoders of pattern
# files within it.

option(PSIDEX_STATIC_RUNTIME "Link the C++ runtime into psidex, which then starts sooner" ON)

target_link_options(psidex PRIVATE LINKER:--as-needed)
if(NOT PSIDEX_STATIC_RUNTIME OR CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  return()
endif()

include(CheckLinkerFlag)
check_linker_flag(CXX "-static-libstdc++;-static-libgcc" PSIDEX_HAS_STATIC_RUNTIME)
if(PSIDEX_HAS_STATIC_RUNTIME)
  target_link_options(psidex PRIVATE -static-libstdc++ -static-libgcc LINKER:--gc-sections)
  target_sources(psidex PRIVATE main/static_fmt.cpp)

  # The archives come first on the link line, so that no symbol is taken from a shared library.
  set(archives $<TARGET_FILE:psidex_cli_query> $<TARGET_FILE:psidex_query> $<TARGET_FILE:psidex_input>)
  foreach(name boost_iostreams bz2 lz4 lzma z zstd utf8proc ${PSIDEX_RE2_STATIC_LIBRARIES})
    if(name MATCHES "^(pthread|rt|m|dl|c|atomic)$")
      continue()  # The C library stays shared.
    endif()
    find_library(PSIDEX_STATIC_${name} lib${name}.a)
    if(PSIDEX_STATIC_${name})
      list(APPEND archives ${PSIDEX_STATIC_${name}})
    endif()
  endforeach()
  # Otherwise a template that RE2 needs may be found in the builder's part of psidex_input.
  list(APPEND archives -l:libstdc++.a)
  get_target_property(libraries psidex LINK_LIBRARIES)
  set_property(TARGET psidex PROPERTY LINK_LIBRARIES ${archives} ${libraries})
endif()
