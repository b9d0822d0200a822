! The globals of KPP 2.2.3: VAR and FIX share the storage of C.
module classic_Global
  use classic_Parameters, only: dp, NSPEC, NVAR, NFIX, NREACT
  implicit none
  save
  real(dp) :: C(NSPEC), VAR(NVAR), FIX(NFIX)
  equivalence(C(1), VAR(1)), (C(8), FIX(1))
  real(dp) :: RCONST(NREACT), TIME = 0, SUN = 0, ATOL(NVAR), RTOL(NVAR), STEPMIN, KG = 0
end module
