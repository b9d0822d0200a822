  ! The functions of rok.h that this file uses. That header documents them. They are declared again here, so that a
  ! model compiles without the path to rok.mod.
  interface
    integer(c_int) function rok_create(n, rhs, user, out) bind(C)
      import
      implicit none
      integer(c_size_t), value, intent(in) :: n
      type(c_funptr), value, intent(in) :: rhs
      type(c_ptr), value, intent(in) :: user
      type(c_ptr), intent(out) :: out
    end function
    subroutine rok_destroy(s) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
    end subroutine
    integer(c_int) function rok_set_jacobian_csr(s, row_starts, columns, base, jacobian) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), intent(in) :: row_starts(*), columns(*)
      integer(c_int), value, intent(in) :: base
      type(c_funptr), value, intent(in) :: jacobian
    end function
    integer(c_int) function rok_kpp_configure(s, icntrl, rcntrl, atol, rtol, active_count, active) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), intent(in) :: icntrl(*), active(*)
      real(c_double), intent(in) :: rcntrl(*), atol(*), rtol(*)
      integer(c_size_t), value, intent(in) :: active_count
    end function
    integer(c_int) function rok_kpp_integrate(s, t_start, t_end, y, istatus, rstatus) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), rstatus(*)
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_kpp_integrate_updating(s, t_start, t_end, y, var, istatus, rstatus) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), var(*), rstatus(*)
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_kpp_offer_network(s, fixed, reactions, fun, jacobian) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: fixed, reactions
      type(c_funptr), value, intent(in) :: fun, jacobian
    end function
    integer(c_int) function rok_kpp_integrate_frozen(s, t_start, t_end, y, fixed, constants, istatus, rstatus) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), rstatus(*)
      real(c_double), intent(in) :: fixed(*), constants(*)
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_set_user_data(s, user) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s, user
    end function
    integer(c_int) function rok_kpp_offer_update(s, update) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_funptr), value, intent(in) :: update
    end function
    integer(c_int) function rok_kpp_check_rate_code(s, update, t_start, cell, var, fixed, constants) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_funptr), value, intent(in) :: update
      real(c_double), value, intent(in) :: t_start
      real(c_double), intent(in) :: cell(*)
      real(c_double), intent(inout) :: var(*), fixed(*), constants(*)
    end function
    integer(c_int) function rok_kpp_advance_cells(s, cells, t_start, t_end, order, y, y_stride, rate_constants, ends, &
                                                  budgets, rate_stride, fixed, fixed_stride, reports, istatus, rstatus) &
      bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s, ends, budgets, istatus, rstatus
      integer(c_size_t), value, intent(in) :: cells, y_stride, rate_stride, fixed_stride
      real(c_double), value, intent(in) :: t_start, t_end
      integer(c_int), value, intent(in) :: order
      real(c_double), intent(inout) :: y(*)
      real(c_double), intent(in) :: rate_constants(*), fixed(*)
      type(rok_cell_report), intent(inout) :: reports(*)
    end function
    integer(c_int) function rok_kpp_integrate_varying(s, t_start, t_end, y, var, fixed, constants, istatus, rstatus) &
      bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), var(*), fixed(*), constants(*), rstatus(*)
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_kpp_integrate_tangent(s, t_start, t_end, y, fixed, constants, rates, count, y_tlm, &
                                                      atol, rtol, scalar, istatus, rstatus) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s, atol, rtol
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), fixed(*), constants(*), y_tlm(*), rstatus(*)
      type(c_funptr), value, intent(in) :: rates
      integer(c_size_t), value, intent(in) :: count
      integer(c_int), value, intent(in) :: scalar
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_kpp_integrate_adjoint(s, t_start, t_end, y, fixed, constants, rates, count, lambda, &
                                                      kind, istatus, rstatus) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), fixed(*), constants(*), lambda(*), rstatus(*)
      type(c_funptr), value, intent(in) :: rates
      integer(c_size_t), value, intent(in) :: count
      integer(c_int), value, intent(in) :: kind
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_kpp_get_budgets(s, budgets) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(inout) :: budgets(*)
    end function
    integer(c_int) function rok_kpp_ierr(status) bind(C)
      import
      implicit none
      integer(c_int), value, intent(in) :: status
    end function
    type(c_ptr) function rok_last_error(s) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
    end function
  end interface
