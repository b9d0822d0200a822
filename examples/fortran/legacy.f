C     A caller in the style of Fortran 77: fixed form, a COMMON block
C     and external subroutines. A -> B -> C, with a very fast B.
      PROGRAM LEGACY
      USE ROK
      IMPLICIT NONE
      TYPE(ROK_SOLVER) SOLVER
      REAL(ROK_REAL) T, TEND, RTOL, ATOL, Y(3), EXACT, SLOW, FAST
      INTEGER IERR
      COMMON /RATES/ SLOW, FAST
      EXTERNAL FEX, JVEX
      DATA T, TEND, RTOL, ATOL, Y /0D0, 2D0, 1D-7, 1D-16, 1D0, 2*0D0/

      SLOW = 1
      FAST = 1000000
      CALL SOLVER%INIT_EXTERNAL(3, FEX, JVEX)
      CALL SOLVER%SET_TOLERANCES(RTOL, ATOL)
      CALL SOLVER%INTEGRATE(T, TEND, Y, IERR)
      IF (IERR .NE. ROK_OK) WRITE (*, *) SOLVER%MESSAGE()
      CALL SOLVER%DESTROY()

      EXACT = SLOW/(FAST - SLOW)*EXP(-SLOW*TEND)
      WRITE (*, 10) Y(2), EXACT
   10 FORMAT (' B =', 1PE14.7, ', EXACTLY', 1PE14.7)
      IF (IERR .NE. ROK_OK) STOP 1
      IF (.NOT. ABS(Y(2)/EXACT - 1) .LE. 100*RTOL) STOP 1
      END

      SUBROUTINE FEX(N, T, Y, YDOT)
      USE ROK, ONLY: ROK_REAL
      IMPLICIT NONE
      INTEGER, INTENT(IN) :: N
      REAL(ROK_REAL), INTENT(IN) :: T, Y(N)
      REAL(ROK_REAL), INTENT(OUT) :: YDOT(N)
      REAL(ROK_REAL) SLOW, FAST
      COMMON /RATES/ SLOW, FAST
      YDOT(1) = -SLOW*Y(1)
      YDOT(2) = SLOW*Y(1) - FAST*Y(2)
      YDOT(3) = FAST*Y(2)
      END

C     The system is linear, so its Jacobian times V is F at V.
      SUBROUTINE JVEX(N, T, Y, V, JV)
      USE ROK, ONLY: ROK_REAL
      IMPLICIT NONE
      INTEGER, INTENT(IN) :: N
      REAL(ROK_REAL), INTENT(IN) :: T, Y(N), V(N)
      REAL(ROK_REAL), INTENT(OUT) :: JV(N)
      CALL FEX(N, T, V, JV)
      END
