! Part of module rok: handles that stay safe when Fortran copies them.

  ! The handle, or null if there is none or another copy has freed it.
  recursive type(c_ptr) function handle_of(held)
    type(claim), intent(in) :: held
    handle_of = c_null_ptr
    if (is_current(held)) handle_of = held%handle
  end function

  ! Starts a claim, whose handle the caller then creates.
  recursive integer(c_int) function start_claim(held) result(code)
    type(claim), intent(out), target :: held
    type(c_ptr) :: ticket
    code = ROK_ERR_MEMORY
    ticket = rok_ticket_issue()
    if (.not. c_associated(ticket)) return
    code = ROK_OK
    call c_f_pointer(ticket, held%ticket)
    held%first_value = held%ticket
    held%home = c_loc(held%first_value)
  end function

  recursive logical function is_current(held)
    type(claim), intent(in) :: held
    is_current = associated(held%ticket)
    if (is_current) is_current = held%ticket == held%first_value
  end function

  recursive logical function is_copy(held)
    type(claim), intent(in), target :: held
    is_copy = .not. c_associated(held%home, c_loc(held%first_value))
  end function

  ! Ends the claim, for all its copies too.
  recursive subroutine end_claim(held)
    type(claim), intent(inout) :: held
    if (is_current(held)) call rok_ticket_cancel(c_loc(held%ticket))
    held = claim()
  end subroutine
