# The tests that need a C or Fortran compiler. Cargo runs the others.

find_package(Threads REQUIRED)
rok_program(c_errors SOURCES c/errors.c LIBRARIES rok::rok m)
rok_program(c_random_calls SOURCES c/random_calls.c LIBRARIES rok::rok m)
rok_program(c_threads SOURCES c/threads.c LIBRARIES rok::static Threads::Threads m)
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  rok_executable(c_memory_cap SOURCES c/memory_cap.c LIBRARIES rok::rok m)
  add_test(NAME c_memory_cap COMMAND c_memory_cap)
endif()

if(NOT ROK_FORTRAN)
  return()
endif()
rok_program(fortran_solver_type SOURCES fortran/solver_type.f90 LIBRARIES rok::fortran)

function(script_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE ${SKIPPED} ENVIRONMENT
    "ROK_SOURCE=${PROJECT_SOURCE_DIR};ROK_BUILD=${PROJECT_BINARY_DIR}")
endfunction()

set(here "${CMAKE_CURRENT_SOURCE_DIR}")
foreach(case gfortran flang)
  script_test(fortran_kinds_${case} sh "${here}/fortran/kinds.sh" ${case})
endforeach()
foreach(case find_package pkg_config archive fetch_content crate)
  script_test(install_${case} sh "${here}/install/consume.sh" ${case})
endforeach()
script_test(kpp_tool sh "${here}/kpp/tool.sh")
script_test(kpp_installed python3 "${here}/kpp/installed_kpp.py")
script_test(manual_samples python3 "${here}/manual_samples.py")
