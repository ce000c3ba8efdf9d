//! Base-colour images and how they are applied. Images are found here, never decoded.

use std::path::PathBuf;
use std::sync::Arc;

/// A material with a base-colour image. One without an image arrives as vertex or triangle colours instead.
///
/// A surface's colour is the image's, times `factor`. Vertex and triangle colours are what to show without the image.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Material {
    /// As the file spells it; may be empty.
    pub name: String,
    /// The base-colour image.
    pub image: Image,
    /// Multiplies the image, in linear light.
    pub factor: [f32; 4],
    /// What the image's alpha means.
    pub alpha: AlphaMode,
    /// What lies outside 0 to 1, along u and v.
    pub wrap: [Wrap; 2],
    /// Whether an ICC profile in the image applies. glTF's specification says that it must not.
    pub heeds_profile: bool,
}

impl Material {
    /// The image as it is, repeating.
    pub(crate) fn of_image(name: &str, image: Image) -> Self {
        Self {
            name: name.into(),
            image,
            factor: [1.0; 4],
            alpha: AlphaMode::Blend,
            wrap: [Wrap::Repeat; 2],
            heeds_profile: true,
        }
    }
}

/// Where an encoded image is. Materials that share an image have equal values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Image {
    /// A file that exists.
    File(PathBuf),
    /// A range of bytes in a file, such as a GLB.
    Range {
        /// The file.
        path: PathBuf,
        /// The first byte.
        offset: u64,
        /// How many bytes.
        length: u64,
    },
    /// Bytes that were written out as text in the model.
    Bytes(Arc<[u8]>),
    /// A file that was named but not found.
    Missing {
        /// The name as the model gives it.
        name: String,
        /// Where it was looked for.
        tried: Vec<PathBuf>,
    },
}

/// What an image's alpha means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AlphaMode {
    /// Nothing.
    Opaque,
    /// The surface is cut away where alpha is below this.
    Mask(f32),
    /// Coverage. OBJ and PLY do not say, so their images have this mode.
    Blend,
}

/// What lies outside an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wrap {
    /// The image again.
    Repeat,
    /// The image again, mirrored each time.
    Mirror,
    /// Its nearest edge.
    Clamp,
}
