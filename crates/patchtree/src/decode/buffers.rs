//! A whole cut as one indexed mesh, in the caller's buffers.

use super::Wanted;
use crate::{Cut, Error, Kind, Model, Result};

/// Where [`Model::decode_cut`] writes. Each buffer has one entry for each of the cut's [`vertices`](Cut::vertices), or
/// for each of its [`primitives`](Cut::primitives). An empty buffer is skipped.
#[derive(Default)]
#[non_exhaustive]
pub struct CutBuffers<'a> {
    /// Positions, relative to the origin that is passed with them.
    pub positions: &'a mut [[f32; 3]],
    /// Unit normals, if the model has them.
    pub normals: &'a mut [[f32; 3]],
    /// sRGB and alpha, if the model has them.
    pub colours: &'a mut [[u8; 4]],
    /// Vertex numbers, if the model is a mesh.
    pub triangles: &'a mut [[u32; 3]],
}

impl<'a> CutBuffers<'a> {
    /// Buffers for the shape alone.
    pub fn new(positions: &'a mut [[f32; 3]], triangles: &'a mut [[u32; 3]]) -> Self {
        Self { positions, triangles, ..Self::default() }
    }

    fn split_off(&mut self, vertices: usize, triangles: usize) -> Self {
        Self {
            positions: self.positions.split_off_mut(..vertices).unwrap_or_default(),
            normals: self.normals.split_off_mut(..vertices).unwrap_or_default(),
            colours: self.colours.split_off_mut(..vertices).unwrap_or_default(),
            triangles: self.triangles.split_off_mut(..triangles).unwrap_or_default(),
        }
    }
}

impl Model {
    /// Decodes what a cut draws, in parallel as [`decode_each`](Self::decode_each) does. `origin` is a point
    /// in the source's coordinates: choose one near the model, so that f32 keeps its detail.
    ///
    /// Patches follow each other in the order of [`Cut::drawn`]. Their vertices are not welded, but a vertex on a border
    /// has the same bits in each of its patches. Vertices that only replaced groups use are written too.
    pub fn decode_cut(&self, cut: &Cut, origin: [f64; 3], mut buffers: CutBuffers) -> Result<()> {
        self.check_buffers(cut, &buffers).map_err(|error| error.at(self.name()))?;
        let shape_only = buffers.normals.is_empty() && buffers.colours.is_empty();
        let wanted = if shape_only { Wanted::Shape } else { Wanted::Geometry };
        let (mut tasks, mut base) = (Vec::with_capacity(cut.drawn().len()), 0);
        for (id, runs) in cut.drawn() {
            let vertices = self.patch(id)?.vertices;
            let triangles = runs.iter().map(ExactSizeIterator::len).sum();
            tasks.push((id, (buffers.split_off(vertices as usize, triangles), runs, base)));
            base += vertices;
        }
        let placement = self.header().grid.placement(origin);
        self.decode_tasks(&mut tasks, wanted, cut.partial(), |_, (out, runs, base), mesh, scratch| {
            if !out.positions.is_empty() {
                mesh.write_positions(out.positions, &placement);
            }
            if !out.normals.is_empty() {
                mesh.write_normals(out.normals);
            }
            if !out.colours.is_empty() {
                mesh.write_colours(out.colours);
            }
            if out.triangles.len() == mesh.triangle_count() {
                mesh.write_indices_u32(out.triangles.as_flattened_mut(), *base);
            } else if !out.triangles.is_empty() {
                scratch.resize(3 * mesh.triangle_count(), 0);
                mesh.write_indices_u32(scratch, *base);
                let mut rest = out.triangles.as_flattened_mut();
                for run in runs.iter().map(|run| &scratch[3 * run.start as usize..3 * run.end as usize]) {
                    rest.split_off_mut(..run.len()).expect("the buffer was sized by the runs").copy_from_slice(run);
                }
            }
            Ok(())
        })
    }

    fn check_buffers(&self, cut: &Cut, buffers: &CutBuffers) -> Result<()> {
        self.check_cut(cut)?;
        if cut.vertices() > u32::MAX.into() {
            return Err(Error::invalid("the cut has too many vertices for 32-bit indices"));
        }
        let schema = self.header().schema;
        for (name, length, expected) in [
            ("positions", buffers.positions.len(), cut.vertices()),
            ("normals", buffers.normals.len(), schema.normal_bits.map_or(0, |_| cut.vertices())),
            ("colours", buffers.colours.len(), schema.colour.map_or(0, |_| cut.vertices())),
            ("triangles", buffers.triangles.len(), if self.header().kind == Kind::Mesh { cut.primitives() } else { 0 }),
        ] {
            if length != 0 && length as u64 != expected {
                return Err(Error::invalid(format!("the cut has {expected} {name}, but their buffer holds {length}")));
            }
        }
        Ok(())
    }
}
