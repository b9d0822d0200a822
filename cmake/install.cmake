# Every installed file finds the others by a relative path, so the prefix can be moved.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/rok")
set(pkgconfig_dir "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

install(PROGRAMS "${library_dir}/${soname}" TYPE LIB)
install(FILES "${library_dir}/${shared_name}" "${library_dir}/librok.a" TYPE LIB)
install(FILES include/rok.h TYPE INCLUDE)
install(DIRECTORY bindings/fortran bindings/kpp DESTINATION share/rok
  PATTERN rok-kpp EXCLUDE PATTERN parts EXCLUDE PATTERN ruff.toml EXCLUDE PATTERN .*_cache EXCLUDE)
install(PROGRAMS bindings/kpp/rok-kpp DESTINATION bin)
install(FILES README.md LICENSE-MIT LICENSE-APACHE TYPE DOC)
install(DIRECTORY docs examples TYPE DOC)
install(CODE [[
  if("$ENV{DESTDIR}" STREQUAL "")
    execute_process(COMMAND sh "${CMAKE_INSTALL_PREFIX}/bin/rok-kpp" path OUTPUT_QUIET)
  endif()]])

configure_package_config_file(cmake/rokConfig.cmake.in package/rokConfig.cmake
  INSTALL_DESTINATION "${package_dir}" PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(package/rokConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/package/rokConfig.cmake" "${PROJECT_BINARY_DIR}/package/rokConfigVersion.cmake"
  cmake/targets.cmake DESTINATION "${package_dir}")

function(install_pkgconfig name libraries)
  file(RELATIVE_PATH up_to_prefix "/${pkgconfig_dir}" /)
  configure_file(cmake/rok.pc.in package/${name}.pc @ONLY)
  install(FILES "${PROJECT_BINARY_DIR}/package/${name}.pc" DESTINATION "${pkgconfig_dir}")
endfunction()

# Given -lrok, a linker takes the shared library, so the static files name the archive by its path.
list(TRANSFORM system_libraries PREPEND -l OUTPUT_VARIABLE system_flags)
list(JOIN system_flags " " system_flags)
set(archive "\${libdir}/librok.a ${system_flags}")
install_pkgconfig(rok -lrok)
install_pkgconfig(rok-static "${archive}")
if(ROK_FORTRAN)
  install_pkgconfig(rok-fortran "-lrok_fortran -lrok")
  install_pkgconfig(rok-fortran-static "\${libdir}/librok_fortran.a ${archive}")
  install(TARGETS rok_fortran)
  install(FILES "${PROJECT_BINARY_DIR}/rok_fortran_modules/rok.mod" TYPE INCLUDE)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  include(CPack)
endif()
