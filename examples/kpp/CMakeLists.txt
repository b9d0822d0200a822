# The KPP templates without KPP: a small model with KPP's module interface, whose empty integrator file
# rok-kpp fills. "modern" has the interface of KPP 3.5, and "classic" that of KPP 2.2.3.

set(kpp "${PROJECT_SOURCE_DIR}/bindings/kpp")
file(GLOB tool "${kpp}/swap/*.py")
set(here "${CMAKE_CURRENT_BINARY_DIR}")

function(swap_integrator file globals)
  add_custom_command(OUTPUT ${file}
    COMMAND ${CMAKE_COMMAND} -E rm -f ${file} ${file}.before-rok
    COMMAND ${CMAKE_COMMAND} -E touch ${file}
    COMMAND sh "${kpp}/rok-kpp" swap ${ARGN} ${file}
    DEPENDS "${kpp}/rok-kpp" "${kpp}/rok.f90" "${kpp}/rok.c" ${tool} ${globals} VERBATIM)
endfunction()

foreach(ROOT modern classic)
  configure_file(globals_${ROOT}.f90 ${ROOT}_Global.F90 COPYONLY)
  configure_file(tables.f90.in ${ROOT}_JacobianSP.F90 @ONLY)
  configure_file(functions.f90.in ${ROOT}_Function.F90 @ONLY)
  list(APPEND models ${here}/${ROOT}_JacobianSP.F90 ${here}/${ROOT}_Global.F90 ${here}/${ROOT}_Function.F90
    ${here}/${ROOT}_Integrator.F90)
endforeach()
swap_integrator(modern_Integrator.F90 ${here}/modern_Global.F90)
swap_integrator(classic_Integrator.F90 ${here}/classic_Global.F90 --krylov)

foreach(name Parameters.h Global.h Sparse.h)
  configure_file(model.h toy_${name} COPYONLY)
endforeach()
swap_integrator(toy_Integrator.c model.h)

# One target writes the files, so that the programs that share them do not race.
add_custom_target(kpp_integrators DEPENDS modern_Integrator.F90 classic_Integrator.F90 toy_Integrator.c)
rok_program(kpp_fortran SOURCES ${models} checks.f90 driver.f90 LIBRARIES rok::rok OpenMP::OpenMP_Fortran)
rok_program(kpp_c SOURCES driver.c ${here}/toy_Integrator.c LIBRARIES rok::rok m)
foreach(program kpp_fortran kpp_fortran_checked kpp_c)
  if(TARGET ${program})
    add_dependencies(${program} kpp_integrators)
  endif()
endforeach()
