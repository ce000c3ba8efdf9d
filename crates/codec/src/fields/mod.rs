//! *Fields*: scalars that are stored apart from a patch's geometry, each in a part of its own, so that a reader fetches
//! and decodes only those that it wants.
//!
//! `docs/fields.md` specifies the bytes.

mod codebook;
mod decode;
mod encode;
mod numbers;
mod time;

pub use codebook::{FieldCodebook, FieldKind};
pub(crate) use decode::FieldDecoder;
pub use decode::FieldParts;
pub use encode::{FieldEncoder, FieldPatch};

/// What the geometry tells the coder of fields. Each list is in the order in which the vertices decode.
#[derive(Clone, Copy)]
pub(crate) struct Geometry<'a> {
    pub count: usize,
    /// Empty if the model has no colours.
    pub colours: &'a [[u8; 4]],
    /// The two coordinates of each point's Morton key. Empty for a mesh.
    pub plane: [&'a [u32]; 2],
}

/// Added to what is left of a wide colour channel, so that it is never negative.
const COLOUR_BIAS: u32 = 1 << 16;

/// Appends the code words for some symbols, by one of a field's dictionaries.
type Code<'a> = &'a mut dyn FnMut(usize, &[u8], &mut Vec<u8>);
