//! A mesh patch's payload: a header, the groups, the connectivity, the positions, and then each attribute.

pub(crate) mod channels;
mod decode;
mod decoded;
mod encode;
mod header;
mod splits;

pub use decode::Decoder;
pub use decoded::DecodedMesh;
pub use encode::{Encoded, Encoder, SectionBytes};
pub use splits::{Refinement, Splits};
