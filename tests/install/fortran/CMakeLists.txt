# A user's project that runs CBM-IV. It finds an installed rok, or fetches one from ROK_URL.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES Fortran)

if(ROK_URL)
  include(FetchContent)
  FetchContent_Declare(rok GIT_REPOSITORY "${ROK_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(rok)
else()
  find_package(rok 0.1 REQUIRED)
endif()

add_executable(cbm4 cbm4_mechanism.f90 cbm4_reference.f90 cbm4.f90)
target_link_libraries(cbm4 PRIVATE rok::fortran)
