# Builds librok with cargo, and the Fortran module over it.

include(cmake/targets.cmake)
find_program(CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" REQUIRED)
set(ROK_CARGO_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
set(ROK_ARCHIVE "" CACHE FILEPATH "A librok.a that cargo has built already, which the tests use to save a build")

# Cargo runs in the source folder, where it finds the vendored crates of a source archive.
set(cargo ${CMAKE_COMMAND} -E chdir "${PROJECT_SOURCE_DIR}" ${CARGO})
execute_process(COMMAND ${cargo} --version OUTPUT_VARIABLE cargo_version COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCH "[0-9]+\\.[0-9]+" cargo_version "${cargo_version}")
if(cargo_version VERSION_LESS 1.85)
  message(FATAL_ERROR "rok needs Rust 1.85 or later, but ${CARGO} is ${cargo_version}")
elseif(cargo_version VERSION_LESS 1.89)
  message(WARNING "Rust ${cargo_version} has no AVX-512, so rok's widest kernels will be AVX2. Rust 1.89 has it.")
  set(features --no-default-features)
endif()

# The ABI only ever grows, so this number does not follow the version.
set(abi_version 0)
set(library_dir "${PROJECT_BINARY_DIR}/lib")
set(shared_name "librok${CMAKE_SHARED_LIBRARY_SUFFIX}")
set(built "${ROK_CARGO_DIR}/release")
if(ROK_ARCHIVE AND NOT APPLE)
  cmake_path(GET ROK_ARCHIVE PARENT_PATH built)
endif()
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

if(ROK_ARCHIVE AND NOT APPLE)
  set(inputs "${ROK_ARCHIVE}")
  list(TRANSFORM system_libraries PREPEND -l OUTPUT_VARIABLE system_flags)
  set(make_libraries ${make_static}
    COMMAND ${CMAKE_C_COMPILER} -shared ${soname_flag} -o "${soname}"
      -Wl,--gc-sections,--whole-archive librok.a -Wl,--no-whole-archive ${system_flags})
else()
  file(GLOB_RECURSE inputs CONFIGURE_DEPENDS src/*.rs)
  list(APPEND inputs Cargo.toml Cargo.lock)
  set(make_libraries
    COMMAND ${cargo} rustc --release --locked --lib --crate-type cdylib,staticlib ${features}
      --target-dir "${ROK_CARGO_DIR}" -- -C "link-arg=${soname_flag}"
    COMMAND ${CMAKE_COMMAND} -E copy "${built}/${shared_name}" "${soname}"
    ${make_static})
endif()
file(MAKE_DIRECTORY "${library_dir}")
add_custom_command(
  OUTPUT "${library_dir}/${soname}" "${library_dir}/librok.a"
  ${make_libraries}
  COMMAND ${CMAKE_COMMAND} -E create_symlink "${soname}" "${shared_name}"
  DEPENDS ${inputs}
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
file(GLOB swap_sources CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}/bindings/kpp" bindings/kpp/swap/*.py)
foreach(name rok.f90 rok_wrf.f90 rok.c rok.def rok_krylov.def rok_tlm.def rok_adj.def rok-kpp ${swap_sources})
  configure_file(bindings/kpp/${name} kpp/${name} COPYONLY)
endforeach()
execute_process(COMMAND sh "${PROJECT_BINARY_DIR}/kpp/rok-kpp" path OUTPUT_QUIET ERROR_QUIET)
