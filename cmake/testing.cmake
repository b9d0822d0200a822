# Helpers that turn a program into tests.

find_program(VALGRIND valgrind)
find_package(OpenMP)
find_package(MPI)
set(SKIPPED 77)

if(ROK_FORTRAN AND CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  # An optimiser may remove an operation that would trap, and is slow on all these checks.
  set(trap_flags -ffpe-trap=invalid,zero,overflow -fcheck=all -g -O0)
  rok_add_fortran_module(rok_fortran_checked "${PROJECT_SOURCE_DIR}/bindings/fortran/rok.f90")
  target_compile_options(rok_fortran_checked PUBLIC "$<$<COMPILE_LANGUAGE:Fortran>:${trap_flags}>")
endif()

function(rok_executable name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES;OPTIONS")
  add_executable(${name} ${arg_SOURCES})
  set_target_properties(${name} PROPERTIES Fortran_MODULE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/${name}_modules")
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES})
  target_compile_options(${name} PRIVATE ${arg_OPTIONS})
endfunction()

# Runs a program as it is. `make test-all` runs the tests with this label on the shipped library too.
function(rok_plain_test name)
  rok_executable(${name} ${ARGN})
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES LABELS program SKIP_RETURN_CODE ${SKIPPED})
endfunction()

# Runs a program as it is and under valgrind, and a Fortran one also with traps and run-time checks.
function(rok_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES;OPTIONS")
  rok_plain_test(${name} ${ARGN})
  if(VALGRIND)
    add_test(NAME ${name}_valgrind COMMAND ${VALGRIND} --quiet --error-exitcode=1 --leak-check=full
      --show-leak-kinds=definite --errors-for-leak-kinds=definite --fair-sched=yes $<TARGET_FILE:${name}>)
    set_tests_properties(${name}_valgrind PROPERTIES LABELS valgrind ENVIRONMENT OMP_WAIT_POLICY=passive)
  else()
    rok_skipped_test(${name}_valgrind)
  endif()
  if(trap_flags AND arg_SOURCES MATCHES "\\.[fF]")
    list(TRANSFORM arg_LIBRARIES REPLACE rok::fortran rok_fortran_checked)
    rok_executable(${name}_checked SOURCES ${arg_SOURCES} LIBRARIES ${arg_LIBRARIES} OPTIONS ${arg_OPTIONS} ${trap_flags})
    add_test(NAME ${name}_checked COMMAND ${name}_checked)
  endif()
endfunction()

# Runs a program on two ranks, which works in a container and on one core too.
function(rok_mpi_test name program)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2 $<TARGET_FILE:${program}> ${ARGN})
  set_tests_properties(${name} PROPERTIES LABELS program TIMEOUT 120 PROCESSORS 2 ENVIRONMENT
    "OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1;OMPI_MCA_btl=self,vader;OMPI_MCA_oob_tcp_if_include=lo")
endfunction()

# Reports tests that cannot be built here as skipped.
function(rok_skipped_test)
  foreach(name ${ARGN})
    add_test(NAME ${name} COMMAND sh -c "exit ${SKIPPED}")
    set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE ${SKIPPED})
  endforeach()
endfunction()
