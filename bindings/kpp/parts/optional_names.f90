! [optional] Access to the names that only some versions and options of KPP generate.
! Fortran cannot ask whether a module has a name. So this module declares a default for each such name, and its
! procedures USE a module of the model without ONLY. If the model has the name, it hides the default.
! Arguments start with rok_, so that they cannot clash with a name of the model.
module KPP_ROOT_RokOptional
  use, intrinsic :: iso_c_binding, only: rok_int => c_int, rok_double => c_double
  implicit none

  logical, parameter :: rok_krylov_by_default = ROK_KRYLOV
  integer :: NonPassiveSpc_Count = 0, NonPassiveSpc_Indices(1) = 0, rNVAR = 0, cNONZERO = 0
  logical :: DO_FUN(1) = .true., DO_JVS(1) = .true., DO_SLV(1) = .true.
  real(rok_double) :: A(1) = 0
  !$omp threadprivate(rNVAR, cNONZERO, DO_FUN, DO_JVS, DO_SLV)

contains

  ! "#INTEGRATOR rok_krylov" declares rok_krylov_by_default among the globals of the model.
  logical function rok_prefers_krylov()
    use KPP_ROOT_Global
    rok_prefers_krylov = rok_krylov_by_default
  end function

  ! The species that count in the error norm. KPP 3.5 leaves out passive ones. A count of 0 means all species.
  subroutine rok_active_species(rok_indices, rok_count)
    use KPP_ROOT_Global
    integer(rok_int), intent(out) :: rok_indices(:)
    integer, intent(out) :: rok_count
    rok_count = max(0, min(NonPassiveSpc_Count, ubound(rok_indices, 1)))
    rok_indices(:rok_count) = int(NonPassiveSpc_Indices(:rok_count), rok_int)
  end subroutine

  ! A model generated for auto-reduction computes only the terms that DO_FUN, DO_JVS and DO_SLV allow. rok integrates
  ! the whole mechanism, so it allows all terms, and gives the full sizes to the diagnostics rNVAR and cNONZERO.
  subroutine rok_use_whole_mechanism()
    use KPP_ROOT_Parameters, only: rok_species => NVAR, rok_entries => LU_NONZERO
    use KPP_ROOT_Global
    DO_FUN = .true.
    DO_JVS = .true.
    DO_SLV = .true.
    rNVAR = rok_species
    cNONZERO = rok_entries
  end subroutine

  ! The rate of each reaction in the last call of Fun, which leaves them in A. They are zero if the model hides A.
  subroutine rok_reaction_rates(rok_rates)
    use KPP_ROOT_Function
    real(rok_double), intent(out) :: rok_rates(:)
    rok_rates = 0
    rok_rates(:size(A)) = A
  end subroutine

  ! Rate laws may read VAR and FIX, so these pointers must be associated while the model runs. If they are not, this
  ! points them at C and returns true. The caller then undoes that with rok_release_pointers.
  logical function rok_point_at_c() result(set_pointers)
#ifdef ROK_POINTERS
    use KPP_ROOT_Parameters, only: NVAR, NSPEC
    use KPP_ROOT_Global, only: C, VAR, FIX
    set_pointers = .not. associated(VAR)
    if (set_pointers) VAR => C(1:NVAR)
    if (set_pointers) FIX => C(NVAR + 1:NSPEC)
#else
    set_pointers = .false.
#endif
  end function

  subroutine rok_release_pointers()
#ifdef ROK_POINTERS
    use KPP_ROOT_Global, only: VAR, FIX
    nullify (VAR, FIX)
#endif
  end subroutine

end module KPP_ROOT_RokOptional
! [end]
