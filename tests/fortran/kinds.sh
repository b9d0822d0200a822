#!/bin/sh
# Builds the module and its users with one compiler, also with wider default kinds.
set -eu
case $1 in
  gfortran) compiler=$(command -v gfortran) || exit 77 ;;
  flang) compiler=$(command -v flang-new-19 || command -v flang-19 || command -v flang-new || command -v flang) || exit 77 ;;
  *) exit 2 ;;
esac
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

for flags in '' -fdefault-real-8 -fdefault-integer-8 '-fdefault-real-8 -fdefault-integer-8'; do
  echo "$compiler $flags"
  $compiler $flags -c "$ROK_SOURCE/bindings/fortran/rok.f90" "$ROK_SOURCE/tests/fortran/support.f90"
  for program in tests/fortran/solver_type.f90 tests/fortran/copies.f90 examples/fortran/first.f90 examples/fortran/legacy.f; do
    $compiler $flags "$ROK_SOURCE/$program" rok.o support.o -L"$ROK_BUILD/lib" -Wl,-rpath,"$ROK_BUILD/lib" -lrok -o program
    ./program
  done
done
