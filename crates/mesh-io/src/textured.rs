//! Writing a textured mesh, one image and its triangles at a time.

use std::io;
use std::path::Path;

use crate::writer::{LACKS_ATTRIBUTE, failure, publish, start_side_files};
use crate::{Error, ErrorKind, OutputFile, SideFiles, Vertices, Warning, WriteOptions, gltf, obj};

/// Some triangles and the image that they show.
#[derive(Clone, Copy, Debug)]
pub struct TexturedPart<'a> {
    /// The part's own vertices.
    pub vertices: &'a Vertices,
    /// One for each vertex, with (0, 0) at the image's top left.
    pub uvs: &'a [[f32; 2]],
    /// Numbers of the part's own vertices.
    pub triangles: &'a [[u32; 3]],
    /// A JPEG or PNG file, or nothing for a part that shows only its vertices' colours.
    pub image: &'a [u8],
    /// The surface is cut away where the image's alpha is below a half.
    pub cut_out: bool,
}

impl TexturedPart<'_> {
    pub(crate) fn is_png(&self) -> bool {
        self.image.starts_with(b"\x89PNG")
    }
}

/// One format's way of writing parts, which have been checked.
pub(crate) trait PartEncoder: Send {
    fn part(&mut self, file: &mut OutputFile, part: &TexturedPart<'_>) -> io::Result<()>;
    /// Returns what the format could not keep.
    fn finish(self: Box<Self>, file: &mut OutputFile) -> io::Result<Vec<String>>;
}

/// Writes GLB, or `NAME.obj` with `NAME.mtl` and a folder `NAME_textures`. If either of those is the user's, both get
/// a number: `NAME-2.mtl`. Nothing appears before [`finish`](Self::finish).
pub struct TexturedWriter {
    file: OutputFile,
    encoder: Box<dyn PartEncoder>,
    /// An OBJ file's materials. A GLB holds its own.
    library: Option<obj::LibraryWriter>,
    side_files: SideFiles,
    options: WriteOptions,
}

impl TexturedWriter {
    /// Starts a file in the format that its extension names: `obj` or `glb`.
    pub fn create(path: impl AsRef<Path>, options: &WriteOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        let is_obj = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("obj") => true,
            Some("glb") => false,
            _ => return Err(Error::new(path, ErrorKind::Request, "textures need a name that ends in .obj or .glb")),
        };
        let side_files = start_side_files(path, options)?;
        let mut file = OutputFile::create_seekable(path)?;
        let library = is_obj.then(|| obj::LibraryWriter::new(&side_files, options));
        let encoder = match &library {
            Some(library) => obj::start_textured(&mut file, options, library),
            None => gltf::start_textured(&mut file, options),
        };
        let encoder = encoder.map_err(|error| failure(path, &error))?;
        Ok(Self { file, encoder, library, side_files, options: options.clone() })
    }

    /// Adds a part. One with no triangles is passed over.
    pub fn write(&mut self, part: &TexturedPart<'_>) -> Result<(), Error> {
        let Some(&greatest) = part.triangles.as_flattened().iter().max() else { return Ok(()) };
        let count = part.vertices.len();
        let cause = if !self.options.is_met_by(part.vertices) || part.uvs.len() != count {
            LACKS_ATTRIBUTE.to_owned()
        } else if greatest as usize >= count {
            format!("a triangle uses vertex {greatest} of {count}")
        } else if !part.image.is_empty() && !part.is_png() && !part.image.starts_with(b"\xFF\xD8") {
            "an image is neither JPEG nor PNG".to_owned()
        } else {
            if let Some(library) = &mut self.library {
                library.add(part, &mut self.side_files)?;
            }
            return self.encoder.part(&mut self.file, part).map_err(|error| failure(self.file.path(), &error));
        };
        Err(Error::new(self.file.path(), ErrorKind::Request, cause))
    }

    /// Completes the files and puts them in place. Returns what the format could not keep.
    pub fn finish(mut self) -> Result<Vec<Warning>, Error> {
        let losses = self.encoder.finish(&mut self.file);
        if let Some(library) = self.library {
            library.finish(&mut self.side_files)?;
        }
        publish(self.file, self.side_files, &self.options, losses)
    }
}
