# What `cmake --install` lays out: the program, its man page and completion, and a relocatable
# CMake package.

include(CMakePackageConfigHelpers)

set(man_page ${CMAKE_CURRENT_BINARY_DIR}/psidex.1)
set(completion ${CMAKE_CURRENT_BINARY_DIR}/psidex.bash)
add_custom_command(
  OUTPUT ${man_page} ${completion}
  COMMAND psidex generate man > ${man_page}
  COMMAND psidex generate bash > ${completion}
  DEPENDS psidex
  COMMENT "Generating the man page and the bash completion")
add_custom_target(psidex_manuals ALL DEPENDS ${man_page} ${completion})

install(TARGETS psidex psidex-build)
install(FILES ${man_page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${completion} DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME psidex)
foreach(layer io core external)
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/${layer}/include/ TYPE INCLUDE)
endforeach()

# Two sets of targets, so that a program that only queries needs none of the builder's libraries.
foreach(name io query input build)
  set_target_properties(psidex_${name} PROPERTIES EXPORT_NAME ${name})
endforeach()
install(TARGETS psidex_io psidex_query EXPORT psidex-query)
install(TARGETS psidex_input psidex_build EXPORT psidex-build)

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/psidex)
foreach(set psidex-query psidex-build)
  install(EXPORT ${set} NAMESPACE psidex:: FILE ${set}.cmake DESTINATION ${package_directory})
endforeach()
write_basic_package_version_file(psidex-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/psidex-config.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/psidex-config-version.cmake
        DESTINATION ${package_directory})
