//! A 3P stream as chunks of its finest mesh.
//!
//! Splits refer to the mesh so far, so a stream must be decoded whole. Opening reads only its start, which tells how
//! much memory that will take.

use std::ops::Range;

use patchtree_progressive::{Decoded, Outline, Survey, Table};

use super::whole::CORNER_NORMAL;
use super::{Colours, Roles, decode, find, find_colour, pieces};
use crate::outlet::Outlet;
use crate::reader::Body;
use crate::source::Source;
use crate::{Error, Header, MAX_CHUNK, ReadOptions, Triangles, scalars};

/// The most bytes of records in a chunk. As doubles they may take eight times as much.
const CHUNK_BYTES: usize = 1 << 20;

pub(crate) fn open(source: &Source, options: &ReadOptions, header: &mut Header) -> Result<Box<dyn Body>, Error> {
    let Outline { attributes, counts: [vertices, triangles], has_exact_counts, memory, .. } = outline(source)?;
    let mut roles = Roles::of(&attributes, source.path())?;
    let chosen = scalars::choose(source, options, &roles.named_scalars(&attributes.vertices), |_| false)?;
    roles.scalars = chosen.into_iter().map(|choice| roles.scalars[choice]).collect();
    header.scalars = roles.named_scalars(&attributes.vertices);
    header.is_cloud = triangles == 0;
    header.vertices = has_exact_counts.then_some(vertices as u64);
    header.faces = has_exact_counts.then_some(triangles as u64);
    header.least_memory = memory;
    Ok(Box::new(Stream { attributes, roles }))
}

fn outline(source: &Source) -> Result<Outline, Error> {
    let mut survey = Survey::new(source.len());
    for piece in pieces(source) {
        if let Some(outline) = survey.feed(&piece?).map_err(|error| source.malformed(error.to_string()))? {
            return Ok(outline);
        }
    }
    Err(source.malformed(patchtree_progressive::Error::NoBase { bytes: source.len() }.to_string()))
}

struct Stream {
    /// The attributes that `roles` refers to.
    attributes: patchtree_progressive::Mesh,
    roles: Roles,
}

impl Body for Stream {
    fn read(self: Box<Self>, source: &Source, options: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let Decoded { stream, cutoff, .. } = decode(source)?;
        let (roles, vertices, faces) = (&self.roles, stream.vertex_table(), stream.face_table());
        if vertices.attributes() != self.attributes.vertices.attributes() {
            return Err(source.malformed("it has two headers, or changed while it was being read"));
        }
        if let Some(cutoff) = cutoff {
            outlet.warn(cutoff.to_string());
        }

        let named = [Some(roles.position), roles.normal, roles.colour].into_iter().flatten();
        leave_out_others(vertices, "vertex", &named.chain(roles.scalars.iter().copied()).collect::<Vec<_>>(), outlet);
        let mut colours = roles.colour.map(|attribute| judge_colours(vertices, attribute));
        for rows in chunks(vertices) {
            outlet.vertices(&mut roles.vertices(&vertices.pick(rows), colours.as_mut()))?;
        }
        if let Some(colours) = colours {
            colours.range.report(outlet);
        }
        if options.vertices_only {
            return Ok(());
        }

        let normal = find(faces, &[CORNER_NORMAL], &[9]);
        let colour = find_colour(faces).filter(|_| roles.colour.is_none());
        leave_out_others(faces, "face", &normal.into_iter().chain(colour).collect::<Vec<_>>(), outlet);
        let mut colours = colour.map(|attribute| judge_colours(faces, attribute));
        for rows in chunks(faces) {
            let part = faces.pick(rows.clone());
            let normals: Vec<f32> =
                normal.iter().flat_map(|&each| part.numbers(each)).map(|value| value as f32).collect();
            outlet.triangles(&mut Triangles {
                indices: stream.triangles()[rows].to_vec(),
                normals: bytemuck::cast_slice(&normals).to_vec(),
                colours: colours.as_mut().map_or_else(Vec::new, |colours| colours.read(&part)),
                ..Triangles::default()
            })?;
        }
        if let Some(colours) = colours {
            colours.range.report(outlet);
        }
        Ok(())
    }
}

/// The rows of each chunk.
fn chunks(table: &Table) -> impl Iterator<Item = Range<usize>> {
    let length = (CHUNK_BYTES / table.record_bytes().max(1)).clamp(1, MAX_CHUNK);
    (0..table.rows()).step_by(length).map(move |first| first..table.rows().min(first + length))
}

/// Looks at every row first, so that all chunks take the same value for white.
fn judge_colours(table: &Table, attribute: usize) -> Colours {
    let mut colours = Colours::new(table, attribute);
    for rows in chunks(table) {
        let values = colours.values(&table.pick(rows));
        colours.range.observe(&values);
    }
    colours
}

fn leave_out_others(table: &Table, owner: &str, kept: &[usize], outlet: &mut Outlet<'_>) {
    for (_, attribute) in table.attributes().iter().enumerate().filter(|(number, _)| !kept.contains(number)) {
        outlet.leave_out(format!("the {owner} attribute {:?}", attribute.name));
    }
}
