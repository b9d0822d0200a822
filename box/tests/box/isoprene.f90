! A driver for the code that KPP generates from its example of the MCM. It writes every species at every hour, from a tight run.
program isoprene
  use constants_mcm
  use model_Global
  use model_Initialize, only: initialize
  use model_Integrator, only: integrate
  use model_Monitor, only: SPC_NAMES
  use model_Parameters
  use model_Rates, only: update_rconst
  implicit none
  real(dp), parameter :: degree = acos(-1.0_dp)/180
  integer :: hour, i, table

  open (newunit=table, file='table.csv')
  temp = 298
  m = 2.5e19_dp
  o2 = 5.25e18_dp
  n2 = 1.95e19_dp
  h2o = 0.01_dp*m
  call initialize()
  c([ind_O3, ind_NO2, ind_CH4, ind_C5H8]) = [30.0_dp, 0.1_dp, 1800.0_dp, 1.0_dp]*1e-9_dp*m
  rtol = 1e-7_dp
  atol = 1e-4_dp
  write (table, '(a, *(:, ",", a))') 'time', (trim(SPC_NAMES(i)), i = 1, nspec)
  do hour = 0, 24
    write (table, '(i0, *(:, ",", es18.10e3))') 3600*hour, c
    zenith = min(15*abs(hour - 12), 89)*degree
    call update_rconst()
    if (hour < 24) call integrate(3600.0_dp*hour, 3600.0_dp*(hour + 1))
  end do
  close (table)
end program isoprene
