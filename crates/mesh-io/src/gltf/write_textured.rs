//! Writing GLB with a primitive and an image for each part. The binary data waits in a temporary file.

use std::fs::File;
use std::io::{self, Seek};

use patchtree_gltf::Builder;
use patchtree_gltf::json::push;
use serde_json::json;

use super::packer::{NO_BOUNDS, Packer, index_bytes};
use crate::source::temporary_file;
use crate::textured::{PartEncoder, TexturedPart};
use crate::writer::Counts;
use crate::{OutputFile, WriteOptions};

const CLAMP_TO_EDGE: u32 = 33071;

struct TexturedGlb {
    packer: Packer,
    builder: Builder<File>,
}

pub(crate) fn start(_: &mut OutputFile, options: &WriteOptions) -> io::Result<Box<dyn PartEncoder>> {
    let packer = Packer::new(options, true)?;
    let binary = temporary_file(options.temp_dir.as_deref()).map_err(io::Error::other)?;
    Ok(Box::new(TexturedGlb { builder: packer.builder(binary), packer }))
}

impl PartEncoder for TexturedGlb {
    fn part(&mut self, _: &mut OutputFile, part: &TexturedPart<'_>) -> io::Result<()> {
        let mut bounds = NO_BOUNDS;
        let vertices = self.builder.place(&self.packer.pack(part.vertices, part.uvs, &mut bounds)?, json!({}))?;
        let indices = self.builder.place(&index_bytes(part.triangles), json!({}))?;
        let counts = Counts { vertices: part.vertices.len() as u64, triangles: part.triangles.len() as u64 };
        let material = self.packer.add_primitive(&mut self.builder, [vertices, indices], counts, bounds);
        if part.image.is_empty() {
            return Ok(());
        }
        let view = self.builder.add_bytes(part.image)?;
        let root = &mut self.builder.json;
        let kind = if part.is_png() { "image/png" } else { "image/jpeg" };
        let image = push(root, "images", json!({ "bufferView": view, "mimeType": kind }));
        let texture = push(root, "textures", json!({ "source": image, "sampler": 0 }));
        root["samplers"] = json!([{ "wrapS": CLAMP_TO_EDGE, "wrapT": CLAMP_TO_EDGE }]);
        let material = &mut root["materials"][material];
        material["pbrMetallicRoughness"]["baseColorTexture"] = json!({ "index": texture });
        if part.cut_out {
            material["alphaMode"] = "MASK".into();
        }
        Ok(())
    }

    fn finish(self: Box<Self>, file: &mut OutputFile) -> io::Result<Vec<String>> {
        let mut binary = self.builder.finish(file, 0)?;
        binary.rewind()?;
        io::copy(&mut binary, file)?;
        Ok(self.packer.losses())
    }
}
