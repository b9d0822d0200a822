! The macros below hold all that differs between models. The values here are those for "#INTEGRATOR rok".
! "rok-kpp swap" starts from those outside the version test, and changes them to suit the model that it reads.

! The version test. From 2.6 on, KPP replaces the name after "if" by a call of one of the two functions that are
! defined here as 1. Earlier versions leave the name, which is undefined and so counts as 0.
!
!   ROK_POINTERS          VAR and FIX are pointers into C, which may be unassociated between calls
!   ROK_SPLIT             the model has Fun_SPLIT
!   ROK_UPDATES_AT_FIRST  whether the rates are updated before any call has set ICNTRL(15)
!   ROK_FIXED             the fixed species, while the library runs
!   ROK_FIXED_HOLDER      the global variable that holds them
!
! In KPP 2.5, VAR and FIX are pointers too, but no test can detect that. So every version before 2.6 takes the
! fixed species from C.
#define FUN(v, f, r, d) 1
#define FUN_SPLIT(v, f, r, d, p, l) 1
#if KPP_FUN_OR_FUN_SPLIT
#define ROK_POINTERS
#define ROK_SPLIT
#define ROK_UPDATES_AT_FIRST .false.
#define ROK_FIXED_HOLDER FIX
#define ROK_FIXED FIX
#else
#define ROK_UPDATES_AT_FIRST .true.
#define ROK_FIXED_HOLDER C
#define ROK_FIXED C(NVAR+1:NSPEC)
#endif
#undef FUN
#undef FUN_SPLIT

! The model is split into the usual modules of KPP. That of PALM is one module.
#define ROK_MODULES
! FunTemplate only updates the rates and calls Fun, so with frozen rates Fun may be called directly.
#define ROK_PLAIN_FUN
! Fun and Jac_SP are the whole right-hand side and its Jacobian, so a reaction network may be derived from them.
#define ROK_NETWORK
! The integrator calls Update_RCONST.
#define ROK_UPDATE_RCONST

! The global variable that holds the concentrations, and the variable and the fixed species in it.
#define ROK_STATE C
#define ROK_VAR C(1:NVAR)
#define ROK_FIX C(NVAR+1:NSPEC)
#define ROK_FIX_HOLDER C
! The module that has SPC_NAMES.
#define ROK_MONITOR KPP_ROOT_Monitor

! Whether ICNTRL(3) = 0 selects the Krylov path.
#define ROK_KRYLOV .false.
! Statements that apply the defaults and the clipping which a swap found in the old integrator.
#define ROK_HOST_DEFAULTS continue
! The statement that calls the old integrator's ros_ErrorMsg, if a swap has kept that.
#define ROK_ON_FAILURE continue

! The statement that chooses the rate updates of a call, and the condition that any is chosen.
#define ROK_CHOOSE_UPDATES call rok_choose_updates(ICNTRL(15))
#define ROK_RATES_VARY rok_updates_sun .or. rok_updates_rates
! The condition that INTEGRATE would call Update_RCONST, given the controls of INTEGRATE_CELLS.
#define ROK_CELLS_WOULD_UPDATE ICNTRL(15) == 0 .or. (ICNTRL(15) /= -1 .and. btest(ICNTRL(15), 0))

! The statements that evaluate the right-hand side and the Jacobian, with the rate updates.
#define ROK_CALL_FUN call FunTemplate(t, y, f)
#define ROK_CALL_JAC call JacTemplate(t, y, values)
! The updates can be made without those two, by these routines and statements.
#define ROK_UPDATES_ALONE
#define ROK_UPDATE_ROUTINES Update_SUN, Update_RCONST
#define ROK_CALL_SUN if (rok_updates_sun) call Update_SUN()
#define ROK_CALL_RCONST if (rok_updates_rates) call Update_RCONST()
