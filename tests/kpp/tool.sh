#!/bin/sh
# What rok-kpp swap refuses, and that it never loses the original file.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
tool=$ROK_SOURCE/bindings/kpp/rok-kpp

refuses() {
  words=$1
  shift
  if sh "$tool" "$@" 2>message; then echo "accepted: $*" && exit 1; fi
  grep "$words" message
}

echo original >m_Integrator.f90
refuses 'does not exist' swap missing_Integrator.f90
refuses 'm_Global.f90 does not exist' swap m_Integrator.f90
echo '  REAL(kind=sp) :: C(NSPEC)' >m_Global.f90
refuses SPARSE_LU_ROW swap m_Integrator.f90
echo LU_CROW >m_JacobianSP.f90
refuses 'DOUBLE OFF' swap m_Integrator.f90
refuses 'no folder int' install "$work"
test "$(cat m_Integrator.f90)" = original

echo '  REAL(kind=dp) :: C(NSPEC), VAR(NVAR) ! EQUIVALENCE(C(1), VAR(1))' >m_Global.f90
sh "$tool" swap m_Integrator.f90
sh "$tool" swap --krylov m_Integrator.f90
grep -x '#define ROK_SEPARATE_VAR' m_Integrator.f90
grep -x '#define ROK_KRYLOV' m_Integrator.f90
test "$(cat m_Integrator.f90.before-rok)" = original
