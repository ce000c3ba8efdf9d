//! Writing OBJ, with colours after each position.

use std::io::{self, Write};

use crate::text::print::push_floats;
use crate::writer::{Counts, Encoder};
use crate::{OutputFile, Vertices, WriteOptions};

pub(super) struct ObjEncoder {
    pub options: WriteOptions,
    /// Whether each vertex has a `vt` of its own number.
    has_uvs: bool,
    /// The number in the file of the vertex that triangles call 0.
    pub first: u64,
    text: Vec<u8>,
}

pub(crate) fn start(file: &mut OutputFile, options: &WriteOptions) -> io::Result<Box<dyn Encoder>> {
    Ok(Box::new(ObjEncoder::start(file, options, false)?))
}

impl ObjEncoder {
    pub fn start(file: &mut OutputFile, options: &WriteOptions, has_uvs: bool) -> io::Result<Self> {
        writeln!(file, "# Written by patchtree")?;
        for comment in options.comment_lines() {
            // A backslash at the end would join the next line to the comment.
            writeln!(file, "# {comment}{}", if comment.trim_end().ends_with('\\') { " #" } else { "" })?;
        }
        Ok(Self { options: options.clone(), has_uvs, first: 1, text: Vec::new() })
    }
}

impl Encoder for ObjEncoder {
    fn vertices(&mut self, file: &mut OutputFile, vertices: &Vertices) -> io::Result<()> {
        let floats_suffice = self.options.floats_suffice([0.0; 3]);
        let text = &mut self.text;
        text.clear();
        for (index, &position) in vertices.positions.iter().enumerate() {
            text.push(b'v');
            match floats_suffice {
                true => push_floats(text, position.map(|value| value as f32)),
                false => push_floats(text, position),
            }
            if self.options.colours {
                // Rounded up, so that readers that truncate get the same byte as those that round.
                let unit = |&byte: &u8| (f32::from(byte) * 1e4 / 255.0).ceil() / 1e4;
                push_floats(text, vertices.colours[index][..3].iter().map(unit));
            }
            if self.options.normals {
                text.extend_from_slice(b"\nvn");
                push_floats(text, vertices.normals[index]);
            }
            text.push(b'\n');
        }
        file.write_all(text)
    }

    fn triangles(&mut self, file: &mut OutputFile, triangles: &[[u32; 3]]) -> io::Result<()> {
        let (text, mut buffer) = (&mut self.text, itoa::Buffer::new());
        let prefixes: &[&[u8]] = match (self.has_uvs, self.options.normals) {
            (false, false) => &[b" "],
            (false, true) => &[b" ", b"//"],
            (true, false) => &[b" ", b"/"],
            (true, true) => &[b" ", b"/", b"/"],
        };
        text.clear();
        for triangle in triangles {
            text.push(b'f');
            for &index in triangle {
                let number = buffer.format(self.first + u64::from(index)).as_bytes();
                for prefix in prefixes {
                    text.extend_from_slice(prefix);
                    text.extend_from_slice(number);
                }
            }
            text.push(b'\n');
        }
        file.write_all(text)
    }

    fn finish(&mut self, _: &mut OutputFile, _: Counts) -> io::Result<Vec<String>> {
        Ok(self.options.scalars_left_out("OBJ").into_iter().collect())
    }
}
