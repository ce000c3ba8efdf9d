//! Writing binary little-endian PLY.

use std::fmt::Write as _;
use std::io::{self, Seek, Write};

use super::header::TYPE_NAMES;
use crate::writer::{Counts, Encoder};
use crate::{OutputFile, ScalarType, Vertices, WriteOptions};

struct PlyEncoder {
    options: WriteOptions,
    position: ScalarType,
    /// The header is written again once the counts are known, padded to this length.
    header_len: usize,
    bytes: Vec<u8>,
}

pub(crate) fn start(file: &mut OutputFile, options: &WriteOptions) -> io::Result<Box<dyn Encoder>> {
    let position = if options.floats_suffice([0.0; 3]) { ScalarType::F32 } else { ScalarType::F64 };
    let mut encoder = PlyEncoder { options: options.clone(), position, header_len: 0, bytes: Vec::new() };
    let longest = encoder.header(Counts { vertices: u64::MAX, triangles: u64::MAX });
    encoder.header_len = longest.len();
    file.write_all(longest.as_bytes())?;
    Ok(Box::new(encoder))
}

impl PlyEncoder {
    fn colour_len(&self) -> usize {
        if self.options.colours { 3 + usize::from(self.options.alpha) } else { 0 }
    }

    fn properties(&self) -> Vec<(ScalarType, String)> {
        let mut properties = ["x", "y", "z"].map(|name| (self.position, name.to_owned())).to_vec();
        if self.options.normals {
            properties.extend(["nx", "ny", "nz"].map(|name| (ScalarType::F32, name.to_owned())));
        }
        let channels = ["red", "green", "blue", "alpha"].into_iter().take(self.colour_len());
        properties.extend(channels.map(|name| (ScalarType::U8, name.to_owned())));
        for scalar in &self.options.scalars {
            // LAS's 16-bit channels would pass for the colour, even where there is none.
            let is_taken = |name: &str| {
                matches!(name, "red" | "green" | "blue") || properties.iter().any(|(_, taken)| taken == name)
            };
            let name = property_name(&scalar.name, is_taken);
            properties.push((scalar.kind, name));
        }
        properties
    }

    fn header(&self, counts: Counts) -> String {
        let opening = "ply\nformat binary_little_endian 1.0\ncomment Written by patchtree";
        let mut rest = String::from("\n");
        for comment in self.options.comment_lines() {
            let _ = writeln!(rest, "comment {}", plain_text(&comment));
        }
        let _ = writeln!(rest, "element vertex {}", counts.vertices);
        for (kind, name) in self.properties() {
            let kind = TYPE_NAMES.iter().find(|(known, _)| *known == kind).map_or("", |(_, names)| names[0]);
            let _ = writeln!(rest, "property {kind} {name}");
        }
        if !self.options.is_cloud {
            let index = if counts.vertices > i32::MAX as u64 { "uint" } else { "int" };
            let _ = writeln!(rest, "element face {}\nproperty list uchar {index} vertex_indices", counts.triangles);
        }
        rest += "end_header\n";
        format!("{opening:width$}{rest}", width = self.header_len.saturating_sub(rest.len()))
    }
}

/// The nearest name that a header can hold.
pub(super) fn property_name(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = plain_text(&wanted.replace(|c: char| c.is_whitespace() || c.is_control(), "_"));
    while name.is_empty() || name.starts_with('#') || is_taken(&name) {
        name.insert_str(0, "scalar_");
    }
    name
}

/// Breaks the words that readers act on wherever in a header they find them.
fn plain_text(text: &str) -> String {
    let mut text = text.to_owned();
    for (word, split) in [("end_header", 3), ("texturefile", 7)] {
        while let Some(at) = text.to_ascii_lowercase().find(word) {
            text.insert(at + split, '-');
        }
    }
    text
}

impl Encoder for PlyEncoder {
    fn vertices(&mut self, file: &mut OutputFile, vertices: &Vertices) -> io::Result<()> {
        let stride = self.properties().iter().map(|(kind, _)| kind.size()).sum();
        let colour_len = self.colour_len();
        self.bytes.resize(stride * vertices.len(), 0);
        for (index, record) in self.bytes.chunks_exact_mut(stride).enumerate() {
            let mut at = 0;
            let mut put = |kind: ScalarType, value: f64| {
                kind.write(value, &mut record[at..]);
                at += kind.size();
            };
            vertices.positions[index].iter().for_each(|&value| put(self.position, value));
            if self.options.normals {
                vertices.normals[index].iter().for_each(|&value| put(ScalarType::F32, value.into()));
            }
            (0..colour_len).for_each(|channel| put(ScalarType::U8, vertices.colours[index][channel].into()));
            for (scalar, column) in self.options.scalars.iter().zip(&vertices.scalars) {
                put(scalar.kind, column[index]);
            }
        }
        file.write_all(&self.bytes)
    }

    fn triangles(&mut self, file: &mut OutputFile, triangles: &[[u32; 3]]) -> io::Result<()> {
        self.bytes.resize(13 * triangles.len(), 0);
        for (record, triangle) in self.bytes.chunks_exact_mut(13).zip(triangles) {
            record[0] = 3;
            record[1..].copy_from_slice(triangle.map(u32::to_le_bytes).as_flattened());
        }
        file.write_all(&self.bytes)
    }

    fn finish(&mut self, file: &mut OutputFile, counts: Counts) -> io::Result<Vec<String>> {
        file.rewind()?;
        file.write_all(self.header(counts).as_bytes())?;
        Ok(Vec::new())
    }
}
