//! What the library of a generated crate is made of.

pub mod typed;

use tessla_runtime::generated::{self, Program};

use crate::Specification;
pub use crate::state::image::encode as image;
use crate::state::image::{MISMATCH, decode};

/// The specification in an [`image`], with the code that was generated along with that.
pub fn load<P: Program>(image: &'static [u8]) -> Specification {
    let (specification, layout) = decode(image).expect(MISMATCH);
    let backend = generated::backend::<P>(specification.graph.clone(), layout).expect(MISMATCH);
    Specification { backend, ..specification }
}
