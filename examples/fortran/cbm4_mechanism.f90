! CBM-IV (Gery et al. 1989): 32 species and 81 reactions, in molecules/cm3 and seconds.
module cbm4_mechanism
  use rok, only: dp => rok_real, rok_network
  implicit none
  private
  public :: dp, cbm4, sun, initial_state

  integer, parameter, public :: NVAR = 32, NREACT = 81
  integer, parameter, public :: &
    O1D = 1, H2O2 = 2, PAN = 3, CRO = 4, TOL = 5, N2O5 = 6, XYL = 7, XO2N = 8, HONO = 9, PNA = 10, TO2 = 11, &
    HNO3 = 12, ROR = 13, CRES = 14, MGLY = 15, CO = 16, ETH = 17, XO2 = 18, OPEN = 19, PAR = 20, HCHO = 21, &
    ISOP = 22, OLE = 23, ALD2 = 24, O3 = 25, NO2 = 26, OH = 27, HO2 = 28, O = 29, NO3 = 30, NO = 31, C2O3 = 32, &
    H2O = 33
  real(dp), parameter, public :: PPB = 2.55e10_dp, WATER = 3.1875e18_dp, NOON = 43200

  character(len=4), parameter, public :: NAMES(NVAR + 1) = [character(len=4) :: &
    'O1D', 'H2O2', 'PAN', 'CRO', 'TOL', 'N2O5', 'XYL', 'XO2N', 'HONO', 'PNA', 'TO2', 'HNO3', 'ROR', 'CRES', 'MGLY', 'CO', &
    'ETH', 'XO2', 'OPEN', 'PAR', 'HCHO', 'ISOP', 'OLE', 'ALD2', 'O3', 'NO2', 'OH', 'HO2', 'O', 'NO3', 'NO', 'C2O3', 'H2O']

  integer, parameter :: MAX_CHANGES = 10

  ! Its rate constant is factor*exp(activation/T), or factor*sunlight.
  type :: reaction
    integer :: order = 0, changes = 0, reactants(3) = 0, changed(MAX_CHANGES) = 0
    real(dp) :: factor = 0, activation = 0, amounts(MAX_CHANGES) = 0
    logical :: photolysis = .false.
  end type

  type :: cbm4
    type(reaction) :: reactions(NREACT)
    integer :: count = 0
  contains
    procedure :: init
    procedure :: rate_constants
    procedure :: tendency
    procedure :: jacobian_times
    procedure :: describe
    procedure :: label
    procedure :: yield
  end type

contains

  ! Sunlight, from 0 to 1, at t seconds after some midnight.
  pure real(dp) function sun(t)
    real(dp), intent(in) :: t
    real(dp) :: x
    x = (2*modulo(t/3600, 24.0_dp) - 24)/15
    sun = merge((1 + cos(acos(-1.0_dp)*x**2))/2, 0.0_dp, abs(x) <= 1)
  end function

  ! Polluted air.
  pure function initial_state() result(y)
    real(dp) :: y(NVAR)
    y = 1e-8_dp*PPB
    y([PAN, TOL, XYL, HONO, CO, ETH, PAR, HCHO, ISOP, OLE, ALD2, O3, NO2, NO]) = PPB* &
      [1, 10, 10, 1, 300, 10, 50, 10, 10, 10, 10, 100, 20, 50]
  end function

  pure function rate_constants(self, temperature, sunlight) result(k)
    class(cbm4), intent(in) :: self
    real(dp), intent(in) :: temperature, sunlight
    real(dp) :: k(NREACT)
    k = self%reactions%factor*merge(sunlight, exp(self%reactions%activation/temperature), self%reactions%photolysis)
  end function

  ! The number and the reactants of a reaction.
  function label(self, r)
    class(cbm4), intent(in) :: self
    integer, intent(in) :: r
    character(len=28) :: label
    integer :: i
    write (label, '(i2, ": ", a)') r, NAMES(self%reactions(r)%reactants(1))
    do i = 2, self%reactions(r)%order
      label = trim(label)//' + '//NAMES(self%reactions(r)%reactants(i))
    end do
    if (self%reactions(r)%photolysis) label = trim(label)//' + hv'
  end function

  ! What one unit of a reaction adds to a species.
  pure real(dp) function yield(self, r, species)
    class(cbm4), intent(in) :: self
    integer, intent(in) :: r, species
    yield = sum(self%reactions(r)%amounts, mask=self%reactions(r)%changed == species)
  end function

  pure subroutine tendency(self, k, y, dydt)
    class(cbm4), intent(in) :: self
    real(dp), intent(in) :: k(NREACT), y(NVAR)
    real(dp), intent(out) :: dydt(NVAR)
    real(dp) :: c(NVAR + 1), rate
    integer :: r, i
    c = [y, WATER]
    dydt = 0
    do r = 1, NREACT
      rate = k(r)
      do i = 1, self%reactions(r)%order
        rate = rate*c(self%reactions(r)%reactants(i))
      end do
      call distribute(self%reactions(r), rate, dydt)
    end do
  end subroutine

  ! The derivative of the tendency along v, by the product rule.
  pure subroutine jacobian_times(self, k, y, v, jv)
    class(cbm4), intent(in) :: self
    real(dp), intent(in) :: k(NREACT), y(NVAR), v(NVAR)
    real(dp), intent(out) :: jv(NVAR)
    real(dp) :: c(NVAR + 1), dc(NVAR + 1), rate, change
    integer :: r, i, species
    c = [y, WATER]
    dc = [v, 0.0_dp]
    jv = 0
    do r = 1, NREACT
      rate = k(r)
      change = 0
      do i = 1, self%reactions(r)%order
        species = self%reactions(r)%reactants(i)
        change = change*c(species) + rate*dc(species)
        rate = rate*c(species)
      end do
      call distribute(self%reactions(r), change, jv)
    end do
  end subroutine

  pure subroutine distribute(step, rate, dydt)
    type(reaction), intent(in) :: step
    real(dp), intent(in) :: rate
    real(dp), intent(inout) :: dydt(NVAR)
    integer :: i
    do i = 1, step%changes
      dydt(step%changed(i)) = dydt(step%changed(i)) + step%amounts(i)*rate
    end do
  end subroutine

  ! The same reactions as a network, from which rok derives f and the Jacobian itself.
  subroutine describe(self, network)
    class(cbm4), intent(in) :: self
    type(rok_network), intent(inout) :: network
    integer :: r
    call network%init(species=NVAR, fixed=1)
    do r = 1, NREACT
      associate (step => self%reactions(r))
        call network%add_reaction(step%reactants(:step%order), step%changed(:step%changes), step%amounts(:step%changes))
      end associate
    end do
  end subroutine

  subroutine init(self)
    class(cbm4), intent(out) :: self
    call add([NO2], [NO2, O, NO], [real(dp) :: -1, 1, 1], 0.00889_dp)
    call add([O], [O3, O], [real(dp) :: 1, -1], 1400.0_dp, 1175)
    call add([O3, NO], [O3, NO2, NO], [real(dp) :: -1, 1, -1], 1.8e-12_dp, -1370)
    call add([NO2, O], [NO2, O, NO], [real(dp) :: -1, -1, 1], 9.3e-12_dp, 0)
    call add([NO2, O], [NO2, O, NO3], [real(dp) :: -1, -1, 1], 1.6e-13_dp, 687)
    call add([O, NO], [NO2, O, NO], [real(dp) :: 1, -1, -1], 2.2e-13_dp, 602)
    call add([O3, NO2], [O3, NO2, NO3], [real(dp) :: -1, -1, 1], 1.2e-13_dp, -2450)
    call add([O3], [O3, O], [real(dp) :: -1, 1], 0.0003556_dp)
    call add([O3], [O1D, O3], [real(dp) :: 1, -1], 2.489e-5_dp)
    call add([O1D], [O1D, O], [real(dp) :: -1, 1], 190000000.0_dp, 390)
    call add([O1D, H2O], [O1D, OH], [real(dp) :: -1, 2], 2.2e-10_dp, 0)
    call add([O3, OH], [O3, OH, HO2], [real(dp) :: -1, -1, 1], 1.6e-12_dp, -940)
    call add([O3, HO2], [O3, OH, HO2], [real(dp) :: -1, 1, -1], 1.4e-14_dp, -580)
    call add([NO3], [NO2, O, NO3, NO], [real(dp) :: 0.89_dp, 0.89_dp, -1, 0.11_dp], 0.1378_dp)
    call add([NO3, NO], [NO2, NO3, NO], [real(dp) :: 2, -1, -1], 1.3e-11_dp, 250)
    call add([NO2, NO3], [NO3, NO], [real(dp) :: -1, 1], 2.5e-14_dp, -1230)
    call add([NO2, NO3], [N2O5, NO2, NO3], [real(dp) :: 1, -1, -1], 5.3e-13_dp, 256)
    call add([N2O5, H2O], [N2O5, HNO3], [real(dp) :: -1, 2], 1.3e-21_dp, 0)
    call add([N2O5], [N2O5, NO2, NO3], [real(dp) :: -1, 1, 1], 3.5e14_dp, -10897)
    call add([NO, NO], [NO2, NO], [real(dp) :: 2, -2], 1.8e-20_dp, 530)
    call add([NO2, NO, H2O], [HONO, NO2, NO], [real(dp) :: 2, -1, -1], 4.4e-40_dp, 0)
    call add([OH, NO], [HONO, OH, NO], [real(dp) :: 1, -1, -1], 4.5e-13_dp, 806)
    call add([HONO], [HONO, OH, NO], [real(dp) :: -1, 1, 1], 0.001511_dp)
    call add([HONO, OH], [HONO, NO2, OH], [real(dp) :: -1, 1, -1], 6.6e-12_dp, 0)
    call add([HONO, HONO], [HONO, NO2, NO], [real(dp) :: -2, 1, 1], 1e-20_dp, 0)
    call add([NO2, OH], [HNO3, NO2, OH], [real(dp) :: 1, -1, -1], 1e-12_dp, 713)
    call add([HNO3, OH], [HNO3, OH, NO3], [real(dp) :: -1, -1, 1], 5.1e-15_dp, 1000)
    call add([HO2, NO], [NO2, OH, HO2, NO], [real(dp) :: 1, 1, -1, -1], 3.7e-12_dp, 240)
    call add([NO2, HO2], [PNA, NO2, HO2], [real(dp) :: 1, -1, -1], 1.2e-13_dp, 749)
    call add([PNA], [PNA, NO2, HO2], [real(dp) :: -1, 1, 1], 4.8e13_dp, -10121)
    call add([PNA, OH], [PNA, NO2, OH], [real(dp) :: -1, 1, -1], 1.3e-12_dp, 380)
    call add([HO2, HO2], [H2O2, HO2], [real(dp) :: 1, -2], 5.9e-14_dp, 1150)
    call add([HO2, HO2, H2O], [H2O2, HO2], [real(dp) :: 1, -2], 2.2e-38_dp, 5800)
    call add([H2O2], [H2O2, OH], [real(dp) :: -1, 2], 6.312e-6_dp)
    call add([H2O2, OH], [H2O2, OH, HO2], [real(dp) :: -1, -1, 1], 3.1e-12_dp, -187)
    call add([CO, OH], [CO, OH, HO2], [real(dp) :: -1, -1, 1], 2.2e-13_dp, 0)
    call add([HCHO, OH], [CO, HCHO, OH, HO2], [real(dp) :: 1, -1, -1, 1], 1e-11_dp, 0)
    call add([HCHO], [CO, HCHO, HO2], [real(dp) :: 1, -1, 2], 2.845e-5_dp)
    call add([HCHO], [CO, HCHO], [real(dp) :: 1, -1], 3.734e-5_dp)
    call add([HCHO, O], [CO, HCHO, OH, HO2, O], [real(dp) :: 1, -1, 1, 1, -1], 3e-11_dp, -1550)
    call add([HCHO, NO3], [HNO3, CO, HCHO, HO2, NO3], [real(dp) :: 1, 1, -1, 1, -1], 6.3e-16_dp, 0)
    call add([ALD2, O], [ALD2, OH, O, C2O3], [real(dp) :: -1, 1, -1, 1], 1.2e-11_dp, -986)
    call add([ALD2, OH], [ALD2, OH, C2O3], [real(dp) :: -1, -1, 1], 7e-12_dp, 250)
    call add([ALD2, NO3], [HNO3, ALD2, NO3, C2O3], [real(dp) :: 1, -1, -1, 1], 2.5e-15_dp, 0)
    call add([ALD2], [CO, XO2, HCHO, ALD2, HO2], [real(dp) :: 1, 1, 1, -1, 2], 4e-6_dp)
    call add([NO, C2O3], [XO2, HCHO, NO2, HO2, NO, C2O3], [real(dp) :: 1, 1, 1, 1, -1, -1], 5.4e-12_dp, 250)
    call add([NO2, C2O3], [PAN, NO2, C2O3], [real(dp) :: 1, -1, -1], 8e-20_dp, 5500)
    call add([PAN], [PAN, NO2, C2O3], [real(dp) :: -1, 1, 1], 9.4e16_dp, -14000)
    call add([C2O3, C2O3], [XO2, HCHO, HO2, C2O3], [real(dp) :: 2, 2, 2, -2], 2e-12_dp, 0)
    call add([HO2, C2O3], [XO2, HCHO, OH, HO2, C2O3], [real(dp) :: 0.79_dp, 0.79_dp, 0.79_dp, -0.21_dp, -1], &
             6.5e-12_dp, 0)
    call add([OH], [XO2, HCHO, OH, HO2], [real(dp) :: 1, 1, -1, 1], 110.0_dp, -1710)
    call add([PAR, OH], [XO2N, ROR, XO2, PAR, ALD2, OH, HO2], &
             [real(dp) :: 0.13_dp, 0.76_dp, 0.87_dp, -1.11_dp, 0.11_dp, -1, 0.11_dp], 8.1e-13_dp, 0)
    call add([ROR], [XO2N, ROR, XO2, PAR, ALD2, HO2], &
             [real(dp) :: 0.04_dp, -0.98_dp, 0.96_dp, -2.1_dp, 1.1_dp, 0.94_dp], 1e15_dp, -8000)
    call add([ROR], [ROR, HO2], [real(dp) :: -1, 1], 1600.0_dp, 0)
    call add([ROR, NO2], [ROR, NO2], [real(dp) :: -1, -1], 1.5e-11_dp, 0)
    call add([OLE, O], [XO2N, CO, XO2, PAR, HCHO, OLE, ALD2, OH, HO2, O], &
             [real(dp) :: 0.02_dp, 0.3_dp, 0.28_dp, 0.22_dp, 0.2_dp, -1, 0.63_dp, 0.2_dp, 0.38_dp, -1], &
             1.2e-11_dp, -324)
    call add([OLE, OH], [XO2, PAR, HCHO, OLE, ALD2, OH, HO2], [real(dp) :: 1, -1, 1, -1, 1, -1, 1], 5.2e-12_dp, 504)
    call add([OLE, O3], [CO, XO2, PAR, HCHO, OLE, ALD2, O3, OH, HO2], &
             [real(dp) :: 0.33_dp, 0.22_dp, -1, 0.74_dp, -1, 0.5_dp, -1, 0.1_dp, 0.44_dp], 1.4e-14_dp, -2105)
    call add([OLE, NO3], [XO2N, XO2, PAR, HCHO, OLE, ALD2, NO2, NO3], &
             [real(dp) :: 0.09_dp, 0.91_dp, -1, 1, -1, 1, 1, -1], 7.7e-15_dp, 0)
    call add([ETH, O], [CO, ETH, XO2, HCHO, OH, HO2, O], [real(dp) :: 1, -1, 0.7_dp, 1, 0.3_dp, 1.7_dp, -1], &
             1e-11_dp, -792)
    call add([ETH, OH], [ETH, XO2, HCHO, ALD2, OH, HO2], [real(dp) :: -1, 1, 1.56_dp, 0.22_dp, -1, 1], &
             2e-12_dp, 411)
    call add([ETH, O3], [CO, ETH, HCHO, O3, HO2], [real(dp) :: 0.42_dp, -1, 1, -1, 0.12_dp], 1.3e-14_dp, -2633)
    call add([TOL, OH], [TOL, TO2, CRES, XO2, OH, HO2], [real(dp) :: -1, 0.56_dp, 0.36_dp, 0.08_dp, -1, 0.44_dp], &
             2.1e-12_dp, 322)
    call add([TO2, NO], [TO2, OPEN, NO2, HO2, NO], [real(dp) :: -1, 0.9_dp, 0.9_dp, 0.9_dp, -1], 8.1e-12_dp, 0)
    call add([TO2], [TO2, CRES, HO2], [real(dp) :: -1, 1, 1], 4.2_dp, 0)
    call add([CRES, OH], [CRO, CRES, XO2, OPEN, OH, HO2], [real(dp) :: 0.4_dp, -1, 0.6_dp, 0.3_dp, -1, 0.6_dp], &
             4.1e-11_dp, 0)
    call add([CRES, NO3], [CRO, HNO3, CRES, NO3], [real(dp) :: 1, 1, -1, -1], 2.2e-11_dp, 0)
    call add([CRO, NO2], [CRO, NO2], [real(dp) :: -1, -1], 1.4e-11_dp, 0)
    call add([XYL, OH], [XYL, TO2, CRES, MGLY, XO2, PAR, OH, HO2], &
             [real(dp) :: -1, 0.3_dp, 0.2_dp, 0.8_dp, 0.5_dp, 1.1_dp, -1, 0.7_dp], 1.7e-11_dp, 116)
    call add([OPEN, OH], [CO, XO2, OPEN, HCHO, OH, HO2, C2O3], [real(dp) :: 2, 1, -1, 1, -1, 2, 1], 3e-11_dp, 0)
    call add([OPEN], [CO, OPEN, HO2, C2O3], [real(dp) :: 1, -1, 1, 1], 5.334e-5_dp)
    call add([OPEN, O3], [MGLY, CO, XO2, OPEN, HCHO, ALD2, O3, OH, HO2, C2O3], &
             [real(dp) :: 0.2_dp, 0.69_dp, 0.03_dp, -1, 0.7_dp, 0.03_dp, -1, 0.08_dp, 0.76_dp, 0.62_dp], &
             5.4e-17_dp, -500)
    call add([MGLY, OH], [MGLY, XO2, OH, C2O3], [real(dp) :: -1, 1, -1, 1], 1.7e-11_dp, 0)
    call add([MGLY], [MGLY, CO, HO2, C2O3], [real(dp) :: -1, 1, 1, 1], 0.0001654_dp)
    call add([ISOP, O], [CO, ETH, XO2, PAR, ISOP, OLE, ALD2, HO2, O], &
             [real(dp) :: 0.5_dp, 0.45_dp, 0.5_dp, 0.9_dp, -1, 0.55_dp, 0.8_dp, 0.6_dp, -1], 1.8e-11_dp, 0)
    call add([ISOP, OH], [XO2N, MGLY, ETH, XO2, HCHO, ISOP, ALD2, OH, HO2, C2O3], &
             [real(dp) :: 0.13_dp, 0.4_dp, 1, 1, 1, -1, 0.2_dp, -1, 0.67_dp, 0.2_dp], 9.6e-11_dp, 0)
    call add([ISOP, O3], [MGLY, CO, ETH, PAR, HCHO, ISOP, ALD2, O3, OH, HO2], &
             [real(dp) :: 0.2_dp, 0.06_dp, 0.55_dp, 0.1_dp, 1, -1, 0.4_dp, -1, 0.1_dp, 0.44_dp], 1.2e-17_dp, 0)
    call add([ISOP, NO3], [XO2N, ISOP, NO3], [real(dp) :: 1, -1, -1], 3.2e-13_dp, 0)
    call add([XO2, NO], [XO2, NO2, NO], [real(dp) :: -1, 1, -1], 8.1e-12_dp, 0)
    call add([XO2, XO2], [XO2], [real(dp) :: -2], 1.7e-14_dp, 1300)
    call add([XO2N, NO], [XO2N, NO], [real(dp) :: -1, -1], 6.8e-13_dp, 0)
  contains
    ! A reaction without an activation temperature is a photolysis.
    subroutine add(reactants, changed, amounts, factor, activation)
      integer, intent(in) :: reactants(:), changed(:)
      real(dp), intent(in) :: amounts(:), factor
      integer, intent(in), optional :: activation
      self%count = self%count + 1
      associate (step => self%reactions(self%count))
        step%order = size(reactants)
        step%changes = size(changed)
        step%reactants(:step%order) = reactants
        step%changed(:step%changes) = changed
        step%amounts(:step%changes) = amounts
        step%factor = factor
        step%photolysis = .not. present(activation)
        if (present(activation)) step%activation = activation
      end associate
    end subroutine
  end subroutine

end module cbm4_mechanism
