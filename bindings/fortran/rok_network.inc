! Part of module rok: describing a mass-action network.

  ! Species count from 1, and the fixed ones follow the variable ones.
  recursive subroutine network_init(self, species, fixed, status)
    class(rok_network), intent(inout) :: self
    integer, intent(in) :: species, fixed
    integer, intent(out), optional :: status
    integer(c_int) :: code
    if (is_copy(self%claim)) self%claim = claim()
    call network_destroy(self)
    self%species = species
    self%fixed = fixed
    code = start_claim(self%claim)
    if (code == ROK_OK) code = rok_network_create(int(species, c_size_t), int(fixed, c_size_t), self%claim%handle)
    if (present(status)) status = code
    if (code /= ROK_OK) call fail(self%failure, code, rok_string(rok_error_string(code)), status)
  end subroutine

  ! A reactant is repeated for second order. One unit of the rate adds amounts(k) to species changed(k).
  recursive subroutine network_add_reaction(self, reactants, changed, amounts, status)
    class(rok_network), intent(inout) :: self
    integer, intent(in) :: reactants(:), changed(:)
    real(rok_real), intent(in) :: amounts(:)
    integer, intent(out), optional :: status
    integer(c_int) :: code
    if (size(changed) /= size(amounts)) then
      call fail(self%failure, ROK_ERR_SIZE, 'changed and amounts differ in size', status)
      return
    end if
    code = rok_network_add_reaction(handle_of(self%claim), size(reactants, kind=c_size_t), to_ints(reactants), &
                                    size(changed, kind=c_size_t), to_ints(changed), amounts, 1_c_int)
    if (code == ROK_OK) self%reactions = self%reactions + 1
    call finish_network(self, code, status)
  end subroutine

  ! Passes on the result of a C call.
  recursive subroutine finish_network(self, code, status)
    class(rok_network), intent(inout) :: self
    integer(c_int), intent(in) :: code
    integer, intent(out), optional :: status
    if (present(status)) status = code
    if (code /= ROK_OK) call fail(self%failure, code, rok_string(rok_network_last_error(handle_of(self%claim))), status)
  end subroutine

  ! A reaction that makes a species at the rate of its constant.
  recursive subroutine network_add_source(self, species, status)
    class(rok_network), intent(inout) :: self
    integer, intent(in) :: species
    integer, intent(out), optional :: status
    integer :: none(0)
    call network_add_reaction(self, none, [species], [1.0_rok_real], status)
  end subroutine

  ! A reaction that removes a species at its constant times its concentration.
  recursive subroutine network_add_loss(self, species, status)
    class(rok_network), intent(inout) :: self
    integer, intent(in) :: species
    integer, intent(out), optional :: status
    call network_add_reaction(self, [species], [species], [-1.0_rok_real], status)
  end subroutine

  ! A sum of variable species. pool gets the number under which it can be a reactant.
  recursive subroutine network_add_pool(self, members, pool, status)
    class(rok_network), intent(inout) :: self
    integer, intent(in) :: members(:)
    integer, intent(out) :: pool
    integer, intent(out), optional :: status
    integer(c_int) :: code, number
    number = 0
    code = rok_network_add_pool(handle_of(self%claim), size(members, kind=c_size_t), to_ints(members), 1_c_int, number)
    pool = number
    call finish_network(self, code, status)
  end subroutine

  recursive subroutine network_hold(self, species, status)
    class(rok_network), intent(inout) :: self
    integer, intent(in) :: species
    integer, intent(out), optional :: status
    call finish_network(self, rok_network_hold(handle_of(self%claim), to_int(species), 1_c_int), status)
  end subroutine

  recursive subroutine network_name_species(self, species, name, status)
    class(rok_network), intent(inout) :: self
    integer, intent(in) :: species
    character(len=*), intent(in) :: name
    integer, intent(out), optional :: status
    integer(c_int) :: code
    code = rok_network_name_species(handle_of(self%claim), to_int(species), trim(name)//c_null_char, 1_c_int)
    call finish_network(self, code, status)
  end subroutine

  recursive subroutine network_name_reaction(self, reaction, name, status)
    class(rok_network), intent(inout) :: self
    integer, intent(in) :: reaction
    character(len=*), intent(in) :: name
    integer, intent(out), optional :: status
    integer(c_int) :: code
    code = rok_network_name_reaction(handle_of(self%claim), to_int(reaction), trim(name)//c_null_char, 1_c_int)
    call finish_network(self, code, status)
  end subroutine

  recursive function network_message(self) result(message)
    class(rok_network), intent(in) :: self
    character(len=:), allocatable :: message
    message = trim(self%failure%message)
  end function

  recursive subroutine network_destroy(self)
    class(rok_network), intent(inout) :: self
    call rok_network_destroy(handle_of(self%claim))
    call end_claim(self%claim)
    self%reactions = 0
    self%failure = failure()
  end subroutine
