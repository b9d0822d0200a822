! From 2.6 on, KPP replaces the name in this test by a call, and VAR and FIX are pointers. In 2.5 they are pointers
! that no test can detect, so all earlier versions take the fixed species from C.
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

#define ROK_MODULES
#define ROK_PLAIN_FUN
#define ROK_NETWORK
#define ROK_UPDATE_RCONST
#define ROK_STATE C
#define ROK_VAR C(1:NVAR)
#define ROK_FIX C(NVAR+1:NSPEC)
#define ROK_KRYLOV .false.
#define ROK_HOST_DEFAULTS continue
#define ROK_CHOOSE_UPDATES call rok_choose_updates(ICNTRL(15))
#define ROK_RATES_VARY rok_updates_sun .or. rok_updates_rates
#define ROK_CELLS_WOULD_UPDATE ICNTRL(15) == 0 .or. (ICNTRL(15) /= -1 .and. btest(ICNTRL(15), 0))
#define ROK_CALL_FUN call FunTemplate(t, y, f)
#define ROK_CALL_JAC call JacTemplate(t, y, values)
