//! Writing GLB with a primitive and an image for each part. The binary data waits in a temporary file.

use std::fs::File;
use std::io::{self, Seek, Write};

use serde_json::{Value, json};

use super::glb::{self, NO_BOUNDS, Packer, push};
use crate::source::temporary_file;
use crate::textured::{PartEncoder, TexturedPart};
use crate::writer::Counts;
use crate::{OutputFile, WriteOptions};

const CLAMP_TO_EDGE: u32 = 33071;

struct TexturedGlb {
    packer: Packer,
    root: Value,
    binary: File,
    binary_len: u64,
}

pub(crate) fn start(_: &mut OutputFile, options: &WriteOptions) -> io::Result<Box<dyn PartEncoder>> {
    let packer = Packer::new(options, true)?;
    let binary = temporary_file(options.temp_dir.as_deref()).map_err(io::Error::other)?;
    Ok(Box::new(TexturedGlb { root: packer.root(), packer, binary, binary_len: 0 }))
}

impl TexturedGlb {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.binary_len += bytes.len() as u64;
        glb::file_len(0, self.binary_len)?;
        self.binary.write_all(bytes)
    }
}

impl PartEncoder for TexturedGlb {
    fn part(&mut self, _: &mut OutputFile, part: &TexturedPart<'_>) -> io::Result<()> {
        let (root, mut bounds) = (&mut self.root, NO_BOUNDS);
        let mut bytes = self.packer.pack(part.vertices, part.uvs, &mut bounds)?;
        bytes.extend(glb::index_bytes(part.triangles));
        let counts = Counts { vertices: part.vertices.len() as u64, triangles: part.triangles.len() as u64 };
        let material = self.packer.add_primitive(root, self.binary_len, counts, bounds);
        if part.image.is_empty() {
            return self.append(&bytes);
        }
        let offset = self.binary_len + bytes.len() as u64;
        let view =
            push(root, "bufferViews", json!({ "buffer": 0, "byteOffset": offset, "byteLength": part.image.len() }));
        let kind = if part.is_png() { "image/png" } else { "image/jpeg" };
        let image = push(root, "images", json!({ "bufferView": view, "mimeType": kind }));
        let texture = push(root, "textures", json!({ "source": image, "sampler": 0 }));
        root["samplers"] = json!([{ "wrapS": CLAMP_TO_EDGE, "wrapT": CLAMP_TO_EDGE }]);
        let material = &mut root["materials"][material];
        material["pbrMetallicRoughness"]["baseColorTexture"] = json!({ "index": texture });
        if part.cut_out {
            material["alphaMode"] = "MASK".into();
        }
        bytes.extend_from_slice(part.image);
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        self.append(&bytes)
    }

    fn finish(mut self: Box<Self>, file: &mut OutputFile) -> io::Result<Vec<String>> {
        glb::write_opening(file, self.root, 0, self.binary_len)?;
        self.binary.rewind()?;
        io::copy(&mut self.binary, file)?;
        Ok(self.packer.losses())
    }
}
