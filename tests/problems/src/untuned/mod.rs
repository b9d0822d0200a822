//! Ten everyday problems, on which rok runs with its defaults in `make bench-defaults`.

mod grids;
mod lines;
mod plate;
mod stencil;

pub use grids::{brusselator_2d, cahn_hilliard, food_web, gray_scott, heat_2d, lorenz_96};
pub use lines::{akzo, brusselator_1d, burgers, heat_1d};
pub use plate::Plate;

/// Gets the time, the state, and room for `f`.
type Rhs = Box<dyn FnMut(f64, &[f64], &mut [f64])>;
/// Gets the state, a vector, and room for the product.
type Product = Box<dyn FnMut(&[f64], &[f64], &mut [f64])>;

pub struct Problem {
    pub name: &'static str,
    pub y0: Vec<f64>,
    pub t_end: f64,
    pub atol_per_rtol: f64,
    /// The diagonals on each side of the main one, for a problem on a line.
    pub bandwidth: Option<usize>,
    /// Whether a solver may use the products, which the problems on a grid have.
    pub gives_products: bool,
    rhs: Rhs,
    product: Option<Product>,
}

impl Problem {
    fn new(name: &'static str, y0: Vec<f64>, t_end: f64, rhs: impl FnMut(f64, &[f64], &mut [f64]) + 'static) -> Self {
        Self {
            name,
            y0,
            t_end,
            atol_per_rtol: 1.0,
            bandwidth: None,
            gives_products: false,
            rhs: Box::new(rhs),
            product: None,
        }
    }

    fn with_bandwidth(self, bandwidth: usize) -> Self {
        Self { bandwidth: Some(bandwidth), ..self }
    }

    fn with_product(self, product: impl FnMut(&[f64], &[f64], &mut [f64]) + 'static) -> Self {
        Self { product: Some(Box::new(product)), ..self }
    }
}

impl rok::System for Problem {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> rok::Outcome {
        (self.rhs)(t, y, dydt);
        Ok(())
    }

    fn jvp(&mut self, _: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<rok::Outcome> {
        let product = self.product.as_mut().filter(|_| self.gives_products)?;
        product(y, v, jv);
        Some(Ok(()))
    }
}
