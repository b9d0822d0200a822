//! A multifrontal LU for the patterns of meshes. Its memory follows its fill, and its work is in dense blocks.

mod dissection;
mod fronts;
mod lu;

pub use fronts::Fronts;
pub use lu::FrontalLu;
