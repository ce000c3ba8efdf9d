//! LAS point records that hold just the commonest fields, and zeros for the rest.

use std::path::Path;

use anyhow::{Context, Result};
use patchtree::{Header, Model, PatchDecoder};
use patchtree_mesh_io::read_mesh;

pub(super) const FIELDS: [&str; 4] = ["intensity", "return_number", "number_of_returns", "classification"];

pub(super) struct Records {
    /// 0, or 6 where returns or classes need it; 2 or 7 with colours.
    pub format: u8,
    pub bytes: Vec<u8>,
}

impl Records {
    pub fn of_source(path: &Path, header: &Header) -> Result<Self> {
        let points = read_mesh(path)?.vertices;
        let [intensity, number, returns, class] = columns(header)?.map(|column| &points.scalars[column]);
        let is_extended = number.iter().chain(returns).any(|&n| n > 7.0) || class.iter().any(|&class| class > 31.0);
        let format = [[0, 2], [6, 7]][usize::from(is_extended)][usize::from(header.schema.colour.is_some())];
        let mut records = Self { format, bytes: Vec::new() };
        for (point, &position) in points.positions.iter().enumerate() {
            let fields = [intensity, number, returns, class].map(|column| column[point] as u32);
            records.push(header, position, fields, points.colours.get(point));
        }
        Ok(records)
    }

    pub fn of_model(model: &Model, format: u8) -> Result<Self> {
        let (header, mut decoder, mut records) =
            (model.header(), PatchDecoder::new(), Self { format, bytes: Vec::new() });
        let (columns, place) = (columns(header)?, header.source_positions());
        for id in 0..model.summary().patches {
            let patch = decoder.patch(model, id)?.to_patch();
            for (point, &position) in patch.positions.iter().enumerate() {
                let fields = columns.map(|column| patch.scalars[column][point]);
                records.push(header, place(position), fields, patch.colours.get(point));
            }
        }
        Ok(records)
    }

    fn push(&mut self, header: &Header, position: [f64; 3], fields: [u32; 4], colour: Option<&[u8; 4]>) {
        let (start, offset) = (self.bytes.len(), header.lattice_offset.unwrap_or_default());
        let steps = |axis: usize| ((position[axis] - offset[axis]) / header.grid.step[axis]).round() as i32;
        self.bytes.extend([0, 1, 2].map(|axis| steps(axis).to_le_bytes()).as_flattened());
        self.bytes.extend((fields[0] as u16).to_le_bytes());
        let [_, number, returns, class] = fields.map(|field| field as u8);
        let is_extended = self.format >= 6;
        self.bytes.extend(if is_extended {
            [number | returns << 4, 0, class]
        } else {
            [number | returns << 3, class, 0]
        });
        self.bytes.resize(start + if is_extended { 30 } else { 20 }, 0);
        // Eight bits in the low byte of each field cost LAZ least.
        self.bytes.extend(colour.into_iter().flat_map(|&[red, green, blue, _]| [red, 0, green, 0, blue, 0]));
    }

    pub fn record_bytes(&self) -> usize {
        [20, 0, 26, 0, 0, 0, 30, 36][usize::from(self.format)]
    }

    pub fn sorted(&self) -> Vec<&[u8]> {
        let mut records: Vec<&[u8]> = self.bytes.chunks(self.record_bytes()).collect();
        records.sort_unstable();
        records
    }
}

/// The scalar column of each of [`FIELDS`].
fn columns(header: &Header) -> Result<[usize; 4]> {
    let find = |name| header.scalars.iter().position(|scalar| scalar.name == name).context("it lacks a field of LAS");
    Ok([find(FIELDS[0])?, find(FIELDS[1])?, find(FIELDS[2])?, find(FIELDS[3])?])
}
