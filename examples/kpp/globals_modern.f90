! The globals of KPP 3.5: VAR and FIX are pointers, each thread has its own state, and species can be passive.
module modern_Global
  use modern_Parameters, only: dp, NSPEC, NVAR, NREACT
  implicit none
  save
  real(dp), target :: C(NSPEC)
  real(dp), pointer :: VAR(:) => null(), FIX(:) => null()
  real(dp) :: RCONST(NREACT), TIME = 0, SUN = 0
  !$omp threadprivate(C, VAR, FIX, RCONST, TIME, SUN)
  real(dp) :: ATOL(NVAR), RTOL(NVAR), STEPMIN, KG = 0
  integer :: NonPassiveSpc_Count = 0, NonPassiveSpc_Indices(NVAR) = 0
end module
