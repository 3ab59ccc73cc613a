# The module psidex._native, and what else goes into a wheel. pyproject.toml turns this build on.

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS native/*.cpp)
nanobind_add_module(psidex_python NB_STATIC NB_SUPPRESS_WARNINGS NOMINSIZE PROTECT_STACK ${sources})
psidex_configure(psidex_python)
psidex_optimise_lightly(psidex_python 1)
set_target_properties(psidex_python PROPERTIES OUTPUT_NAME _native)
target_link_libraries(psidex_python PRIVATE psidex_cli psidex_input fmt::fmt Threads::Threads)
target_link_options(psidex_python PRIVATE LINKER:--exclude-libs,ALL LINKER:--as-needed)

# The static types of the keywords come from the option table.
add_executable(psidex-python-options write_options.cpp)
psidex_configure(psidex-python-options)
target_link_libraries(psidex-python-options PRIVATE psidex_cli_query)
add_custom_command(OUTPUT _options.py COMMAND psidex-python-options _options.py
                   DEPENDS psidex-python-options)
target_sources(psidex_python PRIVATE _options.py)

install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_options.py DESTINATION psidex COMPONENT python EXCLUDE_FROM_ALL)
install(TARGETS psidex_python LIBRARY DESTINATION psidex COMPONENT python EXCLUDE_FROM_ALL)
if(SKBUILD)
  install(TARGETS psidex psidex-build
          RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT python EXCLUDE_FROM_ALL)
endif()
