//! Writing OBJ with a material library and a folder of images.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use tempfile::TempDir;

use super::write::ObjEncoder;
use crate::text::print::push_floats;
use crate::textured::{PartEncoder, TexturedPart};
use crate::writer::{Counts, Encoder};
use crate::{NO_COLOUR, OutputFile, WriteOptions};

struct TexturedObj {
    geometry: ObjEncoder,
    library: OutputFile,
    /// The images wait here, beside the folder that they are bound for.
    staging: TempDir,
    folder: PathBuf,
    folder_name: String,
    images: Vec<String>,
    parts: u64,
    has_colours: bool,
}

pub(crate) fn start(file: &mut OutputFile, options: &WriteOptions) -> io::Result<Box<dyn PartEncoder>> {
    let path = std::path::absolute(file.path())?;
    // Readers take a space for the end of a name, # for a comment, and a leading hyphen for an option.
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let stem = stem.trim_start_matches('-').replace(|c: char| !c.is_alphanumeric() && !"-.".contains(c), "_");
    let geometry = ObjEncoder::start(file, options, true)?;
    writeln!(file, "mtllib {stem}.mtl")?;
    let folder_name = format!("{stem}_textures");
    Ok(Box::new(TexturedObj {
        geometry,
        library: OutputFile::create(path.with_file_name(format!("{stem}.mtl"))).map_err(io::Error::other)?,
        staging: TempDir::with_prefix_in(".patchtree-", path.parent().unwrap_or(&path))?,
        folder: path.with_file_name(&folder_name),
        folder_name,
        images: Vec::new(),
        parts: 0,
        has_colours: options.colours,
    }))
}

impl PartEncoder for TexturedObj {
    fn part(&mut self, file: &mut OutputFile, part: &TexturedPart<'_>) -> io::Result<()> {
        let number = self.parts;
        self.parts += 1;
        // Few programs read a vertex's colour, so a part of one colour has it in its material instead.
        let colours = if self.has_colours { &part.vertices.colours[..] } else { &[] };
        self.geometry.options.colours = colours.iter().any(|colour| *colour != colours[0]);
        let plain = colours.first().filter(|_| !self.geometry.options.colours).unwrap_or(&NO_COLOUR);
        let [red, green, blue, alpha] = plain.map(|byte| f32::from(byte) / 255.0);
        writeln!(self.library, "newmtl part{number}\nKd {red} {green} {blue}\nKs 0 0 0\nd {alpha}\nillum 1")?;
        if !part.image.is_empty() {
            let (name, folder) = (format!("{number}.{}", if part.is_png() { "png" } else { "jpg" }), &self.folder_name);
            fs::write(self.staging.path().join(&name), part.image)?;
            writeln!(self.library, "map_Kd {folder}/{name}")?;
            if part.cut_out {
                writeln!(self.library, "map_d {folder}/{name}")?;
            }
            self.images.push(name);
        }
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
        // A full disk should show before anything is replaced.
        file.flush()?;
        self.library.flush()?;
        fs::create_dir_all(&self.folder)?;
        self.images.iter().try_for_each(|name| fs::rename(self.staging.path().join(name), self.folder.join(name)))?;
        self.library.commit().map_err(io::Error::other)?;
        self.geometry.finish(file, Counts::default())
    }
}
