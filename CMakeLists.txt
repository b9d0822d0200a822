cmake_minimum_required(VERSION 3.21)

file(STRINGS Cargo.toml version_line REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(rok VERSION ${version} DESCRIPTION "Rosenbrock-Krylov integrators for stiff ODEs" LANGUAGES C)

include(CheckLanguage)
check_language(Fortran)
set(have_fortran OFF)
if(CMAKE_Fortran_COMPILER)
  set(have_fortran ON)
endif()
option(ROK_FORTRAN "Build the Fortran module" ${have_fortran})
option(ROK_TESTS "Build the examples, and run them as tests" OFF)
option(ROK_STRICT "Treat compiler warnings in the examples and the module as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
if(ROK_FORTRAN)
  enable_language(Fortran)
endif()
if(ROK_STRICT)
  # A callback must take every argument of its interface, whether it needs it or not.
  add_compile_options(-Wall -Wextra -pedantic -Werror
    "$<$<COMPILE_LANGUAGE:C>:-std=c99>"
    "$<$<COMPILE_LANGUAGE:Fortran>:-std=f2003;-Wno-unused-dummy-argument>")
endif()

include(cmake/library.cmake)
include(cmake/install.cmake)

if(ROK_TESTS)
  enable_testing()
  include(cmake/testing.cmake)
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()
