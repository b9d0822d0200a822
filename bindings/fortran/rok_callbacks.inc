! Part of module rok: C callbacks that call the user's Fortran procedures.

  recursive function call_rhs(t, y, values, user) bind(C, name='') result(code)
    real(c_double), value, intent(in) :: t
    real(c_double), intent(in) :: y(*)
    real(c_double), intent(out) :: values(*)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    call c_f_pointer(user, set)
    status = 0
    if (associated(set%external_rhs)) then
      call set%external_rhs(set%n, t, y(:set%n), values(:set%n))
    else
      call set%rhs(t, y(:set%n), values(:set%n), set%context, status)
    end if
    code = int(max(-1, min(1, status)), c_int)
  end function

  recursive function call_jvp(t, y, v, values, user) bind(C, name='') result(code)
    real(c_double), value, intent(in) :: t
    real(c_double), intent(in) :: y(*), v(*)
    real(c_double), intent(out) :: values(*)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    call c_f_pointer(user, set)
    status = 0
    if (associated(set%jvp)) then
      call set%jvp(t, y(:set%n), v(:set%n), values(:set%n), set%context, status)
    else
      call set%external_jvp(set%n, t, y(:set%n), v(:set%n), values(:set%n))
    end if
    code = int(max(-1, min(1, status)), c_int)
  end function

  recursive function call_dfdt(t, y, values, user) bind(C, name='') result(code)
    real(c_double), value, intent(in) :: t
    real(c_double), intent(in) :: y(*)
    real(c_double), intent(out) :: values(*)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    call c_f_pointer(user, set)
    status = 0
    call set%dfdt(t, y(:set%n), values(:set%n), set%context, status)
    code = int(max(-1, min(1, status)), c_int)
  end function

  recursive function call_events(t, y, values, user) bind(C, name='') result(code)
    real(c_double), value, intent(in) :: t
    real(c_double), intent(in) :: y(*)
    real(c_double), intent(out) :: values(*)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    call c_f_pointer(user, set)
    status = 0
    call set%events(t, y(:set%n), values(:set%event_count), set%context, status)
    code = int(max(-1, min(1, status)), c_int)
  end function

  recursive function call_jacobian(t, y, values, user) bind(C, name='') result(code)
    real(c_double), value, intent(in) :: t
    real(c_double), intent(in) :: y(*)
    real(c_double), intent(out) :: values(*)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    call c_f_pointer(user, set)
    status = 0
    if (associated(set%dense)) then
      call call_dense(set, t, y, values, status)
    else
      call set%sparse(t, y(:set%n), values(:set%entries), set%context, status)
    end if
    code = int(max(-1, min(1, status)), c_int)
  end function

  recursive subroutine call_dense(set, t, y, jacobian, status)
    type(callback_set), intent(inout) :: set
    real(c_double), intent(in) :: t, y(set%n)
    real(c_double), intent(out) :: jacobian(set%height, set%n)
    integer, intent(inout) :: status
    call set%dense(t, y, jacobian, set%context, status)
  end subroutine

  recursive function call_setup(t, y, user) bind(C, name='') result(code)
    real(c_double), value, intent(in) :: t
    real(c_double), intent(in) :: y(*)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    call c_f_pointer(user, set)
    status = 0
    call set%setup(t, y(:set%n), set%context, status)
    code = int(max(-1, min(1, status)), c_int)
  end function

  recursive function call_monitor(t, y, user) bind(C, name='') result(code)
    real(c_double), value, intent(in) :: t
    real(c_double), intent(in) :: y(*)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    call c_f_pointer(user, set)
    status = 0
    call set%monitor(t, y(:set%n), set%context, status)
    code = int(max(-1, min(1, status)), c_int)
  end function

  recursive function call_reduce(values, count, user) bind(C, name='') result(code)
    real(c_double), intent(inout) :: values(*)
    integer(c_size_t), value, intent(in) :: count
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    call c_f_pointer(user, set)
    status = 0
    call set%reduce(values(:count), set%context, status)
    code = int(max(-1, min(1, status)), c_int)
  end function
