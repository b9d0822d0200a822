! Part of module rok: statuses and messages.

  ! A C string, such as the result of rok_last_error, as a Fortran string.
  recursive function rok_string(pointer) result(string)
    type(c_ptr), intent(in) :: pointer
    character(len=:), allocatable :: string
    character(kind=c_char), pointer :: characters(:)
    integer :: i
    interface
      function c_length(text) bind(C, name='strlen')
        import :: c_ptr, c_size_t
        implicit none
        type(c_ptr), value, intent(in) :: text
        integer(c_size_t) :: c_length
      end function
    end interface
    call c_f_pointer(pointer, characters, [c_length(pointer)])
    allocate (character(len=size(characters)) :: string)
    do i = 1, size(characters)
      string(i:i) = characters(i)
    end do
  end function

  ! The message of the last failure.
  recursive function message(self)
    class(rok_solver), intent(in) :: self
    character(len=:), allocatable :: message
    message = trim(self%failure%message)
  end function

  recursive subroutine fail(last, code, text, status)
    type(failure), intent(inout) :: last
    integer(c_int), intent(in) :: code
    character(len=*), intent(in) :: text
    integer, intent(out), optional :: status
    if (last%held == ROK_OK) last%message = text
    if (present(status)) then
      status = code
    else if (last%held == ROK_OK) then
      last%held = code
    end if
  end subroutine

  ! Passes on the result of a C call.
  recursive subroutine finish(self, code, status)
    class(rok_solver), intent(inout) :: self
    integer(c_int), intent(in) :: code
    integer, intent(out), optional :: status
    if (code == ROK_OK) then
      if (present(status)) status = ROK_OK
    else if (c_associated(c_handle(self))) then
      call fail(self%failure, code, rok_string(rok_last_error(c_handle(self))), status)
    else if (code == ROK_ERR_NULL .and. c_associated(self%claim%handle)) then
      call fail(self%failure, code, 'the solver was freed through a copy of it', status)
    else if (code == ROK_ERR_NULL) then
      call fail(self%failure, code, 'the solver has not been initialised', status)
    else
      call fail(self%failure, code, rok_string(rok_error_string(code)), status)
    end if
  end subroutine

  ! Whether the solver exists and an array has the extents that it needs. C cannot check that.
  recursive logical function fits(self, name, actual, expected, status)
    class(rok_solver), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer, intent(in) :: actual(:), expected(:)
    integer, intent(out), optional :: status
    character(len=200) :: text
    integer :: i
    fits = c_associated(c_handle(self))
    if (.not. fits) call finish(self, ROK_ERR_NULL, status)
    do i = 1, size(actual)
      if (.not. fits .or. actual(i) == expected(i)) cycle
      fits = .false.
      write (text, '(a, " has extent ", i0, " in dimension ", i0, ", but needs ", i0)') name, actual(i), i, expected(i)
      call fail(self%failure, ROK_ERR_SIZE, trim(text), status)
    end do
  end function

  ! Whether a run may start: no earlier failure went unseen, and the state fits.
  recursive logical function ready(self, actual, expected, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: actual, expected
    integer, intent(out) :: status
    status = self%failure%held
    self%failure%held = ROK_OK
    ready = status == ROK_OK
    if (ready) ready = fits(self, 'y', [actual], [expected], status)
  end function

  ! An integer that does not fit becomes one that every check refuses.
  pure recursive function to_int(value)
    integer, intent(in) :: value
    integer(c_int) :: to_int
    to_int = -huge(to_int)
    if (abs(int(value, c_int64_t)) <= huge(to_int)) to_int = int(value, c_int)
  end function

  ! Fortran 2003 has no recursive elemental functions.
  pure recursive function to_ints(values)
    integer, intent(in) :: values(:)
    integer(c_int) :: to_ints(size(values))
    integer :: i
    do i = 1, size(values)
      to_ints(i) = to_int(values(i))
    end do
  end function

  pure recursive function to_flag(on)
    logical, intent(in) :: on
    integer(c_int) :: to_flag
    to_flag = merge(1_c_int, 0_c_int, on)
  end function
