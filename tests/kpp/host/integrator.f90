! An integrator with the routines and the names of KPP's Rosenbrock family, around the midpoint rule.
MODULE ROOT_Integrator
  USE ROOT_Parameters
  USE ROOT_Global
  IMPLICIT NONE
  PUBLIC
  INTEGER, PARAMETER :: Ntexit = 1, NARthr = 4
  CHARACTER(LEN=20), PARAMETER :: IERR_NAMES(0:1) = (/ 'not used; ! at all  ', &
                                                      "the host's success  " /)
#ifdef KPP3
  LOGICAL, PRIVATE, SAVE :: Do_Update_RCONST = .FALSE., Do_Update_SUN = .FALSE.
#endif
CONTAINS
SUBROUTINE INTEGRATE( TIN, TOUT, ICNTRL_U, RCNTRL_U, ISTATUS_U, RSTATUS_U, IERR_U )
  REAL(kind=dp), INTENT(IN) :: TIN, TOUT
  INTEGER, INTENT(IN), OPTIONAL :: ICNTRL_U(20)
  REAL(kind=dp), INTENT(IN), OPTIONAL :: RCNTRL_U(20)
  INTEGER, INTENT(OUT) :: ISTATUS_U(20), IERR_U
  REAL(kind=dp), INTENT(OUT) :: RSTATUS_U(20)
  INTEGER :: ICNTRL(20)
  ISTATUS_U = 0
#ifdef KPP3
  ICNTRL = ICNTRL_U
  Do_Update_RCONST = ICNTRL(15) /= -1
  Do_Update_SUN = ICNTRL(15) /= -1
  VAR => C(1:NVAR); FIX => C(NVAR+1:NSPEC)
#else
  ICNTRL = MAX(ICNTRL_U, 0)
#endif
  CALL Rosenbrock( NVAR, VAR, TIN, TOUT, ATOL, RTOL, &
                   RCNTRL_U, ICNTRL, RSTATUS_U, ISTATUS_U, IERR_U )
END SUBROUTINE INTEGRATE

SUBROUTINE Rosenbrock( N, Y, Tstart, Tend, AbsTol, RelTol, & ! a comment
                       ! and one within the statement
                     & RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR )
  INTEGER, INTENT(IN) :: N, ICNTRL(20)
  REAL(kind=dp), INTENT(INOUT) :: Y(N), RSTATUS(20)
  REAL(kind=dp), INTENT(IN) :: Tstart, Tend, AbsTol(N), RelTol(N), RCNTRL(20)
  INTEGER, INTENT(INOUT) :: ISTATUS(20)
  INTEGER, INTENT(OUT) :: IERR
  REAL(kind=dp), PARAMETER :: ZERO = 0
  REAL(kind=dp) :: Hmax
#ifdef SWITCH
  LOGICAL :: Do_Update_Rates
  Do_Update_Rates = ( ICNTRL(15) == 1 )
#define SWITCHED Do_Update_Rates,
#else
#define SWITCHED
#endif
  IF (RCNTRL(2) == ZERO) THEN
    Hmax = LARGEST_STEP
  END IF
#ifdef AUTOREDUCE
  IF (ICNTRL(12) == 1) CALL ros_yIntegrator()
  DO_FUN = .TRUE.
#endif
  CALL ros_Integrator()
  IERR = 1
CONTAINS
#ifdef AUTOREDUCE
  SUBROUTINE ros_yIntegrator()
    rNVAR = NVAR
  END SUBROUTINE
#endif
  SUBROUTINE ros_Integrator()
    INTEGER, PARAMETER :: STEPS = 200000
    REAL(kind=dp) :: Ynew(N), K(N), T, H, ros_A(1), ros_M(1)
    INTEGER :: i
    H = (Tend - Tstart)/STEPS
    ros_A = H/2
    ros_M = H
    T = Tstart
TimeLoop: DO WHILE (T < Tend - H/2)
      CALL FunTemplate( T, Y, SWITCHED K )
      Ynew(1:N) = Y(1:N)
      Ynew(1:N) = Ynew(1:N) + ros_A(1)*K(1:N)
      CALL FunTemplate( T + H/2, Ynew, SWITCHED K )
      Ynew(1:N) = Y(1:N)
      Ynew(1:N) = Ynew(1:N) + ros_M(1)*K(1:N)
      ACCEPT
      T = T + H
    END DO TimeLoop
  END SUBROUTINE ros_Integrator
END SUBROUTINE Rosenbrock

SUBROUTINE FunTemplate( T, Y, SWITCHED Ydot )
  USE ROOT_Function, ONLY: Fun
  USE ROOT_Rates
  REAL(kind=dp) :: T, Y(NVAR), Ydot(NVAR), Told
#ifdef SWITCH
  LOGICAL :: Do_Update_Rates
#endif
  Told = TIME
  TIME = T
  UPDATES
  CALL Fun( Y, FIX, RCONST, Ydot )
#ifdef EXTRA_TERM
  Ydot(ind_Y) = Ydot(ind_Y) + EMISSION
#endif
  TIME = Told
END SUBROUTINE FunTemplate

SUBROUTINE JacTemplate( T, Y, Jcb )
  USE ROOT_Jacobian, ONLY: Jac_SP
  USE ROOT_Rates
  REAL(kind=dp) :: T, Y(NVAR), Jcb(LU_NONZERO), Told
  Told = TIME
  TIME = T
#ifndef SWITCH
  UPDATES
#endif
  CALL Jac_SP( Y, FIX, RCONST, Jcb )
  TIME = Told
END SUBROUTINE JacTemplate
END MODULE ROOT_Integrator
