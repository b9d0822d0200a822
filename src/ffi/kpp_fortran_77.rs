//! rok_kpp_rosenbrock as an external Fortran subroutine, which needs no module and no interface.

use super::kpp_one_call::{MESSAGE_SIZE, rok_kpp_model_fn, rok_kpp_rosenbrock};
use libc::{c_char, c_int};

/// `CALL ROK_ROSENBROCK(...)`. Fortran passes every argument by its address, and then the length of the message.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_rosenbrock_(
    species: &c_int,
    fixed_species: &c_int,
    reactions: &c_int,
    row_starts: *const c_int,
    columns: *const c_int,
    fun: rok_kpp_model_fn,
    jac_sp: rok_kpp_model_fn,
    var: *mut f64,
    fixed: *const f64,
    rate_constants: *const f64,
    t_start: *const f64,
    t_end: *const f64,
    atol: *const f64,
    rtol: *const f64,
    rcntrl: *const f64,
    icntrl: *const c_int,
    rstatus: *mut f64,
    istatus: *mut c_int,
    ierr: *mut c_int,
    message: *mut c_char,
    message_length: c_int,
) {
    let mut text = [0; MESSAGE_SIZE];
    *ierr = rok_kpp_rosenbrock(
        *species as usize,
        *fixed_species as usize,
        *reactions as usize,
        row_starts,
        columns,
        fun,
        jac_sp,
        var,
        fixed,
        rate_constants,
        *t_start,
        *t_end,
        atol,
        rtol,
        rcntrl,
        icntrl,
        rstatus,
        istatus,
        text.as_mut_ptr(),
    );
    if text[0] != 0 {
        let padded = text.into_iter().take_while(|&byte| byte != 0).chain(std::iter::repeat(b' ' as c_char));
        (0..message_length.max(0) as usize).zip(padded).for_each(|(at, byte)| message.add(at).write(byte));
    }
}
