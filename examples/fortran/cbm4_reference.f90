! CBM-IV at 288.15 K from a noon start, by SciPy's Radau at rtol 1e-10.
module cbm4_reference
  use cbm4_mechanism, only: dp, NVAR
  implicit none

  real(dp), parameter :: AFTER_ONE_MINUTE(NVAR) = [ &
    0.03079414_dp, 1381445.0_dp, 2.656943e10_dp, 3915.601_dp, 2.546882e11_dp, 149321800.0_dp, 2.537673e11_dp, &
    27750930.0_dp, 2.423786e10_dp, 1.382201e9_dp, 971133.2_dp, 2.402742e9_dp, 879.6208_dp, 586714500.0_dp, &
    2.886175e9_dp, 7.651427e12_dp, 2.593814e11_dp, 29362420.0_dp, 280111700.0_dp, 1.274361e12_dp, 2.61616e11_dp, &
    2.499733e11_dp, 2.532778e11_dp, 2.569854e11_dp, 1.777502e12_dp, 1.292125e12_dp, 2778404.0_dp, 28016500.0_dp, &
    146932.7_dp, 3421645.0_dp, 4.883221e11_dp, 1055949.0_dp]

  real(dp), parameter :: AFTER_FIVE_DAYS(NVAR) = [ &
    0.04563547_dp, 6.165642e11_dp, 1.590141e11_dp, 0.0003594794_dp, 0.8793264_dp, 47481190.0_dp, 1.02266e-34_dp, &
    6991503.0_dp, 467671900.0_dp, 1.075909e9_dp, 2.256638e-5_dp, 1.291571e12_dp, 36.94998_dp, 0.09129181_dp, &
    0.0004522504_dp, 5.308483e12_dp, 0.0001098271_dp, 348029800.0_dp, 0.04362293_dp, 4.889102e9_dp, &
    2.837385e10_dp, 8.729475e-174_dp, 2.616096e-48_dp, 104577200.0_dp, 2.634174e12_dp, 2.108608e10_dp, &
    30187210.0_dp, 849447100.0_dp, 14058.24_dp, 30300410.0_dp, 3.595965e9_dp, 31309950.0_dp]

contains

  ! The RMS of the relative error, over the species whose reference is above 1e3.
  pure real(dp) function chemistry_error(y, reference)
    real(dp), intent(in) :: y(NVAR), reference(NVAR)
    chemistry_error = sqrt(sum((y/max(reference, 1.0_dp) - 1)**2, mask=reference > 1e3_dp)/count(reference > 1e3_dp))
  end function

end module cbm4_reference
