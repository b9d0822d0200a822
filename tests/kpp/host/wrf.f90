! A mechanism in the layout of WRF-Chem, whose KPP appends the functions to the integrator's module.
!
!   X + M = Y
module ROOT_Precision
  implicit none
  integer, parameter :: dp = selected_real_kind(14, 300)
end module

module ROOT_Parameters
  use ROOT_Precision
  implicit none
  integer, parameter :: NSPEC = 3, NVAR = 2, NFIX = 1, NREACT = 1, LU_NONZERO = 3
end module

module ROOT_JacobianSP
  implicit none
  integer, parameter :: LU_CROW(3) = [1, 2, 4], LU_ICOL(3) = [1, 1, 2]
end module
! integrator
module ROOT_Integrator
  use ROOT_Parameters
  use ROOT_JacobianSP
  implicit none
contains
  subroutine ROOT_INTEGRATE(TIN, TOUT, FIX, VAR, RCONST, ATOL, RTOL, IRR_WRK, ICNTRL_U, RCNTRL_U)
    real(dp), intent(in) :: TIN, TOUT, RCONST(NREACT), ATOL(NSPEC), RTOL(NSPEC), RCNTRL_U(20)
    real(dp), intent(inout) :: FIX(NFIX), VAR(NVAR), IRR_WRK(NREACT)
    integer, intent(in) :: ICNTRL_U(20)
    integer :: ISTATUS(20), IERR
    real(dp) :: RSTATUS(20)
    ISTATUS = 0
    call ROOT_Rosenbrock(VAR, FIX, RCONST, TIN, TOUT, ATOL, RTOL, RCNTRL_U, ICNTRL_U, RSTATUS, ISTATUS, IRR_WRK, IERR)
  end subroutine

  subroutine ROOT_Rosenbrock(Y, FIX, RCONST, Tstart, Tend, AbsTol, RelTol, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IRR_WRK, IERR)
    real(dp), intent(in) :: FIX(NFIX), RCONST(NREACT), Tstart, Tend, AbsTol(NVAR), RelTol(NVAR), RCNTRL(20)
    real(dp), intent(inout) :: Y(NVAR), IRR_WRK(NREACT), RSTATUS(20)
    integer, intent(in) :: ICNTRL(20)
    integer, intent(inout) :: ISTATUS(20)
    integer, intent(out) :: IERR
    call ROOT_IRRFun(Y, FIX, RCONST, IRR_WRK)
    IERR = -2
  end subroutine

  subroutine ROOT_FunTemplate(T, Y, Ydot, RCONST, FIX, Nfun)
    real(dp), intent(in) :: T, Y(NVAR), RCONST(NREACT), FIX(NFIX)
    real(dp), intent(out) :: Ydot(NVAR)
    integer, intent(inout) :: Nfun
    call ROOT_Fun(Y, FIX, RCONST, Ydot)
  end subroutine

  subroutine ROOT_JacTemplate(T, Y, Jcb, FIX, Njac, RCONST)
    real(dp), intent(in) :: T, Y(NVAR), RCONST(NREACT), FIX(NFIX)
    real(dp), intent(out) :: Jcb(LU_NONZERO)
    integer, intent(inout) :: Njac
    call ROOT_Jac_SP(Y, FIX, RCONST, Jcb)
  end subroutine
! appended
  subroutine ROOT_Fun(V, F, RCT, Vdot)
    real(dp), intent(in) :: V(NVAR), F(NFIX), RCT(NREACT)
    real(dp), intent(out) :: Vdot(NVAR)
    Vdot = RCT(1)*V(1)*F(1)*[-1, YIELD]
  end subroutine

  subroutine ROOT_Jac_SP(V, F, RCT, JVS)
    real(dp), intent(in) :: V(NVAR), F(NFIX), RCT(NREACT)
    real(dp), intent(out) :: JVS(LU_NONZERO)
    JVS = RCT(1)*F(1)*[-1, YIELD, 0]
  end subroutine

  subroutine ROOT_IRRFun(V, F, RCT, IRR)
    real(dp), intent(in) :: V(NVAR), F(NFIX), RCT(NREACT)
    real(dp), intent(out) :: IRR(NREACT)
    IRR = RCT(1)*V(1)*F(1)
  end subroutine
end module ROOT_Integrator
