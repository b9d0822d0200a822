//! Clipping: negative components become zero, except those that are held.

/// Value `at` belongs to component `at / width`. `is_held` is empty, or has a flag for each component.
#[derive(Clone, Copy)]
pub struct Clipping<'a> {
    pub is_held: &'a [bool],
    pub width: usize,
}

impl Clipping<'_> {
    pub fn changes(self, at: usize, value: f64) -> bool {
        value < 0.0 && self.is_held.get(at / self.width) != Some(&true)
    }

    pub fn apply(self, y: &mut [f64]) {
        for (at, value) in y.iter_mut().enumerate() {
            if self.changes(at, *value) {
                *value = 0.0;
            }
        }
    }
}
