//! Why an atlas could not be made.

use patchtree_mesh_io::Remedy;

use crate::Fault;

/// Why an atlas could not be made. Each displays as one complete line.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An image of the source is missing or cannot be decoded.
    #[error("{name}: {cause}")]
    Image {
        /// The model or the image.
        name: String,
        /// What is wrong.
        cause: String,
    },
    /// An image's file was cut short while it was in use.
    #[error(transparent)]
    File(#[from] patchtree_mesh_io::Error),
    /// The JPEG or PNG encoder refused an atlas.
    #[error("cannot encode an atlas: {0}")]
    Encode(String),
    /// The caller's own error, from its [`PageStore`](crate::PageStore) or its check for cancellation.
    #[error(transparent)]
    Caller(Fault),
}

impl Error {
    /// What the user could do about it, which the message does not say.
    pub fn remedy(&self) -> Option<Remedy> {
        matches!(self, Self::Image { .. }).then_some(Remedy::DropTextures)
    }
}
