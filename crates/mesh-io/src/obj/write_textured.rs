//! Writing OBJ with a material library and a folder of images.

use std::io::{self, Write};

use super::write::ObjEncoder;
use crate::text::print::push_floats;
use crate::textured::{PartEncoder, TexturedPart};
use crate::writer::{Counts, Encoder};
use crate::{Error, NO_COLOUR, OutputFile, SideFiles, WriteOptions};

/// The material library and its images: a material for each part, named by the part's number.
pub(crate) struct LibraryWriter {
    stem: String,
    text: String,
    parts: u64,
    has_colours: bool,
}

impl LibraryWriter {
    pub fn new(files: &SideFiles, options: &WriteOptions) -> Self {
        let stem = files.free_stem(|stem| vec![format!("{stem}.mtl"), format!("{stem}_textures")]);
        Self { stem, text: String::new(), parts: 0, has_colours: options.colours }
    }

    fn name(&self) -> String {
        format!("{}.mtl", self.stem)
    }

    pub fn add(&mut self, part: &TexturedPart<'_>, files: &mut SideFiles) -> Result<(), Error> {
        let number = self.parts;
        self.parts += 1;
        let plain = plain_colour(part, self.has_colours).unwrap_or(NO_COLOUR);
        let [red, green, blue, alpha] = plain.map(|byte| f32::from(byte) / 255.0);
        self.text += &format!("newmtl part{number}\nKd {red} {green} {blue}\nKs 0 0 0\nd {alpha}\nillum 1\n");
        if !part.image.is_empty() {
            let name = format!("{}_textures/{number}.{}", self.stem, if part.is_png() { "png" } else { "jpg" });
            files.add(&name, part.image)?;
            self.text += &format!("map_Kd {name}\n");
            if part.cut_out {
                self.text += &format!("map_d {name}\n");
            }
        }
        Ok(())
    }

    pub fn finish(self, files: &mut SideFiles) -> Result<(), Error> {
        files.add(&self.name(), self.text.as_bytes())
    }
}

/// The one colour of all the part's vertices, if they have one. Few programs read a vertex's colour, so it then goes
/// in the material instead.
fn plain_colour(part: &TexturedPart<'_>, has_colours: bool) -> Option<[u8; 4]> {
    if !has_colours {
        return Some(NO_COLOUR);
    }
    let colours = &part.vertices.colours;
    colours.first().copied().filter(|first| colours.iter().all(|colour| colour == first))
}

struct TexturedObj {
    geometry: ObjEncoder,
    parts: u64,
    has_colours: bool,
}

pub(crate) fn start(
    file: &mut OutputFile,
    options: &WriteOptions,
    library: &LibraryWriter,
) -> io::Result<Box<dyn PartEncoder>> {
    let geometry = ObjEncoder::start(file, options, true)?;
    writeln!(file, "mtllib {}", library.name())?;
    Ok(Box::new(TexturedObj { geometry, parts: 0, has_colours: options.colours }))
}

impl PartEncoder for TexturedObj {
    fn part(&mut self, file: &mut OutputFile, part: &TexturedPart<'_>) -> io::Result<()> {
        let number = self.parts;
        self.parts += 1;
        self.geometry.options.colours = plain_colour(part, self.has_colours).is_none();
        self.geometry.vertices(file, part.vertices)?;
        let mut text = Vec::new();
        for &[u, v] in part.uvs {
            text.extend_from_slice(b"vt");
            push_floats(&mut text, [u, 1.0 - v]);
            text.push(b'\n');
        }
        writeln!(text, "usemtl part{number}")?;
        file.write_all(&text)?;
        self.geometry.triangles(file, part.triangles)?;
        self.geometry.first += part.vertices.len() as u64;
        Ok(())
    }

    fn finish(mut self: Box<Self>, file: &mut OutputFile) -> io::Result<Vec<String>> {
        self.geometry.finish(file, Counts::default())
    }
}
