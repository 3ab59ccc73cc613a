# A query from the shell spends most of its time starting, and that mostly on loading shared
# libraries. So psidex carries the C++ runtime and fmt within it.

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
endif()
