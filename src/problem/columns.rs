//! The whole Jacobian, from difference quotients or from products. Columns of one colour share their evaluations.

use super::checked_system::CheckedSystem;
use super::differences::Differences;
use super::state::Point;
use super::widths::WidthsFor;
use crate::base::{Base, Interruption, Kernels, Result, Stat};
use crate::linalg::sparse::Colouring;

/// The columns that are found together, and where their entries go.
#[derive(Clone, Copy)]
pub enum Columns<'a> {
    /// One at a time, for a dense matrix that is stored by columns.
    Dense,
    Coloured(&'a Colouring),
}

impl Columns<'_> {
    pub fn groups(self, n: usize) -> usize {
        match self {
            Self::Dense => n,
            Self::Coloured(colouring) => colouring.colours(),
        }
    }

    #[inline(always)]
    fn for_each_in(self, group: usize, mut visit: impl FnMut(usize)) {
        match self {
            Self::Dense => visit(group),
            Self::Coloured(colouring) => colouring.groups.row(group).iter().for_each(|&j| visit(j as usize)),
        }
    }

    /// Sets each entry `(i, j)` of a group's columns to `value(i, j)`.
    #[inline(always)]
    fn write(self, n: usize, group: usize, values: &mut [f64], value: impl Fn(usize, usize) -> f64) {
        match self {
            Self::Dense => {
                for (i, entry) in values[group * n..][..n].iter_mut().enumerate() {
                    *entry = value(i, group);
                }
            }
            Self::Coloured(colouring) => {
                for &[i, j, index] in colouring.entries(group) {
                    values[index as usize] = value(i as usize, j as usize);
                }
            }
        }
    }

    /// Writes the Jacobian from the system's products. Returns false if it has none. The vectors are workspace.
    ///
    /// An entry outside the structure lands in another column of its colour. Each column is taken at the size of its
    /// tolerance, so that an entry which is negligible stays so there, whatever the units.
    pub fn by_products(
        self,
        system: &mut CheckedSystem,
        point: &Point,
        [sizes, product]: [&mut [f64]; 2],
        values: &mut [f64],
    ) -> Result<bool, Interruption> {
        let tolerances = system.tolerances;
        sizes.fill(0.0);
        for group in 0..self.groups(system.n) {
            self.for_each_in(group, |j| sizes[j] = tolerances.of_state(j, point.y[j]));
            if !system.jvp(point.t, &point.y, sizes, product)? {
                return Ok(false);
            }
            system.stats[Stat::JvpEvals] += 1;
            self.write(system.n, group, values, |i, j| product[i] / sizes[j]);
            self.for_each_in(group, |j| sizes[j] = 0.0);
        }
        Ok(true)
    }
}

impl Differences {
    /// Writes the Jacobian. Column `j` takes `f` at `yⱼ + a` and at `yⱼ + b`, with `b = −a`, or `b = 2a` where `−a` would
    /// cross zero. If `f` is straight, the first serves alone. The vectors are workspace.
    pub fn jacobian(
        &mut self,
        system: &mut CheckedSystem,
        kernels: &mut Kernels,
        point: &Point,
        columns: Columns,
        [near, per_a]: [&mut [f64]; 2],
        values: &mut [f64],
    ) -> Result<(), Interruption> {
        let n = system.n;
        self.choose_widths(system, kernels, point, WidthsFor::Columns)?;
        let (y, f) = (&point.y[..n], &point.f[..n]);
        let a = &mut self.farther[..n];
        for (((a, per_a), &y), &width) in a.iter_mut().zip(per_a.iter_mut()).zip(y).zip(self.widths.of.iter()) {
            // The offset that is left after rounding.
            *a = (y + if y < 0.0 { -width } else { width }) - y;
            *per_a = 1.0 / *a;
        }
        let is_central = |j: usize| a[j].abs() < y[j].abs();
        let are_all_central = (0..n).filter(|&j| is_central(j)).count() == n;
        let shifted = &mut *self.shifted;
        let far = &mut *self.other;
        shifted.copy_from_slice(&point.y);

        for group in 0..columns.groups(n) {
            columns.for_each_in(group, |j| shifted[j] = y[j] + a[j]);
            system.rhs(point.t, shifted, near)?;
            if self.widths.forward_part.is_some() {
                columns.write(n, group, values, |i, j| (near[i] - f[i]) * per_a[j]);
            } else {
                columns.for_each_in(group, |j| shifted[j] = y[j] + if is_central(j) { -a[j] } else { 2.0 * a[j] });
                system.rhs(point.t, shifted, far)?;
                if are_all_central && kernels.all_finite(near) && kernels.all_finite(far) {
                    kernels.add(near, Base::own(0.5), [(-0.5, far)]);
                    columns.write(n, group, values, |i, j| near[i] * per_a[j]);
                } else {
                    columns.write(n, group, values, |i, j| {
                        slope([near[i] - f[i], far[i] - f[i]], is_central(j)) * per_a[j]
                    });
                }
            }
            columns.for_each_in(group, |j| shifted[j] = y[j]);
        }
        Ok(())
    }
}

/// The slope at 0 of the parabola through the changes of `f` at 1, and at −1 or 2. If one is not finite, the other serves.
#[inline(always)]
fn slope([near, far]: [f64; 2], is_central: bool) -> f64 {
    let slope = if is_central { 0.5 * (near - far) } else { 2.0 * near - 0.5 * far };
    if slope.is_finite() {
        slope
    } else if near.is_finite() {
        near
    } else {
        far * if is_central { -1.0 } else { 0.5 }
    }
}
