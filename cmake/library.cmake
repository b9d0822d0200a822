# Builds librok with cargo, and the Fortran module over it.

include(cmake/targets.cmake)
find_program(CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" REQUIRED)
set(ROK_CARGO_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")

# The ABI only ever grows, so this number does not follow the version.
set(abi_version 0)
set(library_dir "${PROJECT_BINARY_DIR}/lib")
set(shared_name "librok${CMAKE_SHARED_LIBRARY_SUFFIX}")
set(built "${ROK_CARGO_DIR}/release")
if(APPLE)
  set(soname "librok.${abi_version}.dylib")
  set(soname_flag "-Wl,-install_name,@rpath/${soname}")
  set(system_libraries "")
  set(make_static COMMAND ${CMAKE_COMMAND} -E copy "${built}/librok.a" librok.a)
else()
  set(soname "${shared_name}.${abi_version}")
  set(soname_flag "-Wl,-soname,${soname}")
  set(system_libraries pthread dl m)
  # One object whose only global symbols are rok_*, so that Rust's runtime cannot clash with another copy.
  set(make_static
    COMMAND ${CMAKE_LINKER} -r --whole-archive "${built}/librok.a" -o rok.o
    COMMAND ${CMAKE_OBJCOPY} --wildcard "--keep-global-symbol=rok_*" --strip-debug
      --remove-section=.llvmbc --remove-section=.llvmcmd --remove-section=.group rok.o
    COMMAND ${CMAKE_COMMAND} -E rm -f librok.a
    COMMAND ${CMAKE_AR} rcs librok.a rok.o
    COMMAND ${CMAKE_COMMAND} -E rm rok.o)
endif()

file(GLOB_RECURSE rust_sources CONFIGURE_DEPENDS src/*.rs)
file(MAKE_DIRECTORY "${library_dir}")
add_custom_command(
  OUTPUT "${library_dir}/${soname}" "${library_dir}/librok.a"
  COMMAND ${CARGO} rustc --release --locked --lib --crate-type cdylib,staticlib
    --manifest-path "${PROJECT_SOURCE_DIR}/Cargo.toml" --target-dir "${ROK_CARGO_DIR}" -- -C "link-arg=${soname_flag}"
  COMMAND ${CMAKE_COMMAND} -E copy "${built}/${shared_name}" "${soname}"
  COMMAND ${CMAKE_COMMAND} -E create_symlink "${soname}" "${shared_name}"
  ${make_static}
  DEPENDS ${rust_sources} Cargo.toml Cargo.lock
  WORKING_DIRECTORY "${library_dir}" COMMENT "Building librok" VERBATIM)
add_custom_target(rok_library ALL DEPENDS "${library_dir}/${soname}" "${library_dir}/librok.a")

rok_import_libraries("${library_dir}" "${PROJECT_SOURCE_DIR}/include" "${soname}" "${system_libraries}")
add_dependencies(rok::rok rok_library)
add_dependencies(rok::static rok_library)

if(ROK_FORTRAN)
  rok_add_fortran_module(rok_fortran "${PROJECT_SOURCE_DIR}/bindings/fortran/rok.f90")
  set_target_properties(rok_fortran PROPERTIES ARCHIVE_OUTPUT_DIRECTORY "${library_dir}")
  add_library(rok::fortran ALIAS rok_fortran)
endif()

# A copy of the templates that "#INTEGRATOR <build>/kpp/rok" can use.
foreach(name rok.f90 rok.c rok.def rok_krylov.def rok-kpp)
  configure_file(bindings/kpp/${name} kpp/${name} COPYONLY)
endforeach()
execute_process(COMMAND sh "${PROJECT_BINARY_DIR}/kpp/rok-kpp" path OUTPUT_QUIET ERROR_QUIET)
