# The targets that users link to. The build tree and the installed package both define them here.

# rok::rok is the shared library, and rok::static the static one.
function(rok_import_libraries library_dir include_dir soname system_libraries)
  add_library(rok::rok SHARED IMPORTED GLOBAL)
  set_target_properties(rok::rok PROPERTIES
    IMPORTED_LOCATION "${library_dir}/${soname}" IMPORTED_SONAME "${soname}"
    INTERFACE_INCLUDE_DIRECTORIES "${include_dir}")
  add_library(rok::static STATIC IMPORTED GLOBAL)
  set_target_properties(rok::static PROPERTIES
    IMPORTED_LOCATION "${library_dir}/librok.a" INTERFACE_LINK_LIBRARIES "${system_libraries}"
    INTERFACE_INCLUDE_DIRECTORIES "${include_dir}")
endfunction()

# A .mod file suits only the compiler and the flags that made it, so each project compiles its own.
function(rok_add_fortran_module target source)
  set(modules "${CMAKE_CURRENT_BINARY_DIR}/${target}_modules")
  add_library(${target} STATIC ${ARGN} "${source}")
  set_target_properties(${target} PROPERTIES Fortran_MODULE_DIRECTORY "${modules}" POSITION_INDEPENDENT_CODE ON)
  target_include_directories(${target} PUBLIC "${modules}")
  target_link_libraries(${target} PUBLIC rok::rok)
endfunction()
