! A small model in the layout of KPP. host_models.py turns its macros into the quirks of real hosts.
!
!   X + hv = Y - Z at 1e-3*SUN. SUN is 0 once it has been updated for time 0, and grows to 2 at 1000 s.
module ROOT_Parameters
  implicit none
  integer, parameter :: dp = selected_real_kind(14, 300)
  integer, parameter :: NSPEC = 4, NVAR = 3, NFIX = 1, NREACT = 1, LU_NONZERO = 5, ind_X = 1, ind_Y = 2, ind_Z = 3
end module

module ROOT_Global
  use ROOT_Parameters, only: dp, NSPEC, NVAR, NFIX, NREACT, LU_NONZERO
  implicit none
  save
#if defined(KPP3)
  real(dp), target :: C(NSPEC)
  real(dp), pointer :: VAR(:) => null(), &
                       FIX(:) => null()
#else
  real(dp) :: C(NSPEC), VAR(NVAR), FIX(NFIX)
#ifndef SEPARATE_VAR
  EQUIVALENCE( C(1), VAR(1) ), ( C(4), FIX(1) )
#else
  ! EQUIVALENCE( C(1), VAR(1) )
#endif
#endif
#ifdef AUTOREDUCE
  logical :: DO_FUN(NVAR) = .false., DO_JVS(LU_NONZERO) = .false.
  integer :: rNVAR = 0, cNONZERO = 0
#endif
  real(dp) :: RCONST(NREACT), TIME = 0, SUN = 1, ATOL(NVAR), RTOL(NVAR), STEPMIN, EMISSION = 1e6_dp
end module

module ROOT_JacobianSP
  implicit none
  integer, parameter :: LU_CROW(4) = [1, 2, 4, 6], LU_ICOL(5) = [1, 1, 2, 1, 3]
end module

module ROOT_Monitor
  implicit none
  character(len=1), parameter :: SPC_NAMES(4) = ['X', 'Y', 'Z', 'M']
end module

module ROOT_Function
  use ROOT_Parameters
  implicit none
  real(dp) :: A(NREACT)
contains
  subroutine Fun(V, F, RCT, Vdot)
    use ROOT_Global
    real(dp), intent(in) :: V(NVAR), F(NFIX), RCT(NREACT)
    real(dp), intent(out) :: Vdot(NVAR)
    A = RCT(1)*V(1)*F(1)
    Vdot = [-A(1), A(1), -A(1)]
#ifdef AUTOREDUCE
    where (.not. DO_FUN) Vdot = 0
#endif
  end subroutine
end module

module ROOT_Jacobian
  use ROOT_Parameters
  implicit none
contains
  subroutine Jac_SP(V, F, RCT, JVS)
    use ROOT_Global
    real(dp), intent(in) :: V(NVAR), F(NFIX), RCT(NREACT)
    real(dp), intent(out) :: JVS(LU_NONZERO)
    JVS = RCT(1)*F(1)*[-1, 1, 0, -1, 0]
#ifdef AUTOREDUCE
    where (.not. DO_JVS) JVS = 0
#endif
  end subroutine
end module

module ROOT_Rates
  use ROOT_Parameters
  use ROOT_Global
  implicit none
contains
#ifndef NO_SUN
  subroutine Update_SUN()
    SUN = TIME/500
  end subroutine
#endif

  subroutine Update_RCONST()
#ifdef RATE_CODE
    RATE_CODE
#endif
    RCONST = 1e-3_dp*SUN
  end subroutine
end module
