//! Writing GLB as one primitive. Room is left for the JSON, which is written last.

use std::io::{self, Seek, Write};

use glam::Vec3;
use patchtree_gltf::{Builder, container};
use serde_json::json;

use super::packer::{NO_BOUNDS, Packer, index_bytes};
use crate::writer::{Counts, Encoder};
use crate::{OutputFile, Vertices, WriteOptions};

/// Room for the six bounds, at up to 24 characters each, and for the buffer's entry.
const STILL_TO_COME: usize = 6 * 24 + 64;

struct GlbEncoder {
    packer: Packer,
    bounds: [Vec3; 2],
    json_room: usize,
    binary_len: u64,
}

pub(crate) fn start(file: &mut OutputFile, options: &WriteOptions) -> io::Result<Box<dyn Encoder>> {
    let mut encoder =
        GlbEncoder { packer: Packer::new(options, false)?, bounds: NO_BOUNDS, json_room: 0, binary_len: 0 };
    let longest = encoder.describe(Counts { vertices: u32::MAX.into(), triangles: u32::MAX.into() });
    encoder.json_room = (longest.json.to_string().len() + STILL_TO_COME).next_multiple_of(4);
    file.write_all(&vec![0; container::file_len(encoder.json_room, 0)? as usize])?;
    Ok(Box::new(encoder))
}

impl GlbEncoder {
    /// The JSON for the data that has been written.
    fn describe(&self, counts: Counts) -> Builder<io::Sink> {
        let mut builder = self.packer.builder(io::sink());
        let lengths = [counts.vertices * self.packer.stride() as u64, counts.triangles * size_of::<[u32; 3]>() as u64];
        let views = lengths.map(|len| builder.reserve(len, json!({})));
        if counts.triangles > 0 || counts.vertices > 0 && self.packer.options.is_cloud {
            self.packer.add_primitive(&mut builder, views, counts, self.bounds);
        }
        builder
    }

    fn write(&mut self, file: &mut OutputFile, bytes: &[u8]) -> io::Result<()> {
        self.binary_len += bytes.len() as u64;
        container::file_len(self.json_room, self.binary_len)?;
        file.write_all(bytes)
    }
}

impl Encoder for GlbEncoder {
    fn vertices(&mut self, file: &mut OutputFile, vertices: &Vertices) -> io::Result<()> {
        let bytes = self.packer.pack(vertices, &[], &mut self.bounds)?;
        self.write(file, &bytes)
    }

    fn triangles(&mut self, file: &mut OutputFile, triangles: &[[u32; 3]]) -> io::Result<()> {
        self.write(file, &index_bytes(triangles))
    }

    fn finish(&mut self, file: &mut OutputFile, counts: Counts) -> io::Result<Vec<String>> {
        file.rewind()?;
        self.describe(counts).finish(file, self.json_room)?;
        Ok(self.packer.losses())
    }
}
