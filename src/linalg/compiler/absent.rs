//! Where there is no code generator, no kernel has code.

use super::graph::Graph;
use super::target::Target;
use crate::base::Result;

#[derive(Debug)]
pub enum Code {}

impl Code {
    pub fn new(_: Target, _: impl std::hash::Hash, _: impl FnOnce(&mut Graph) -> Result<()>) -> Result<Option<Self>> {
        Ok(None)
    }

    pub fn run(&self, _: &[f64], _: &mut [f64], _: &mut [f64]) {
        match *self {}
    }
}
