//! Writes a cut with its atlases: a part and a material for each patch.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::Result;
use patchtree::{Cut, Model, PatchId};
use patchtree_codec::MeshPatch;
use patchtree_mesh_io::{NO_COLOUR, TexturedPart, TexturedWriter, Vertices, Warning, WriteOptions};

use super::Welder;
use super::attributes::gather;
use crate::atlas::Atlas;
use crate::region::retain_drawn;
use crate::source::Batches;

/// Faces of one plain colour become a material, unless a patch has more such colours than this.
const MOST_PLAIN_COLOURS: usize = 64;

/// What a writer keeps of a patch until the end: the descriptions of its parts, material and image.
pub(super) const BYTES_PER_PATCH: u64 = 16 << 10;

/// What some of a patch's faces show.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Look {
    Image,
    Plain([u8; 4]),
    VertexColours,
}

/// Whether the format that `output` names can hold images.
pub(super) fn holds_images(output: &Path) -> bool {
    output.extension().is_some_and(|extension| ["obj", "glb"].iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// Returns how many vertices and triangles were written, and what the format could not keep.
pub(super) fn write(
    Welder { model, attributes, region, shares }: Welder<'_>,
    cut: &Cut,
    output: &Path,
    options: &WriteOptions,
) -> Result<([u64; 2], Vec<Warning>)> {
    let (header, mut writer) = (model.header(), TexturedWriter::create(output, options)?);
    let patches: Vec<PatchId> = cut.drawn().map(|(id, _)| id).collect();
    let prepare = |id, mut patch| {
        retain_drawn(&mut patch, cut.runs(id), region.as_ref(), &header.grid);
        attributes.strip(&mut patch);
        let image = if patch.triangles.is_empty() { None } else { model.texture(id)? };
        let parts = by_look(&patch, white_texel(model, id, &patch)?);
        Ok((patch, parts, model.patch(id)?.texture, image.unwrap_or_default()))
    };
    let (mut counts, mut vertices) = ([0; 2], Vertices::default());
    Batches { model, patches: &patches, cut: Some(cut), batch_size: shares.batch_size, stage: "extracting" }.run(
        prepare,
        |batch| {
            for (patch, parts, texture, image) in batch {
                let scale = texture.map_or([0.0; 2], |texture| texture.uv_scale());
                for (look, triangles) in parts {
                    let (used, triangles) = compact(&triangles, patch.positions.len());
                    gather(header, &patch, &used, &mut vertices);
                    let uv = |&vertex: &u16| {
                        [0, 1].map(|axis| f32::from(patch.uvs[usize::from(vertex)][axis]) * scale[axis])
                    };
                    writer.write(&TexturedPart {
                        vertices: &vertices,
                        uvs: &used.iter().map(uv).collect::<Vec<_>>(),
                        triangles: &triangles,
                        image: if look == Look::Image { &image } else { &[] },
                        cut_out: look == Look::Image && texture.is_some_and(|texture| texture.cut_out),
                    })?;
                    counts = [counts[0] + used.len() as u64, counts[1] + triangles.len() as u64];
                }
            }
            Ok(())
        },
    )?;
    super::require_something(model, counts[0])?;
    Ok((counts, writer.finish()?))
}

fn colours(patch: &MeshPatch, triangle: [u16; 3]) -> [[u8; 4]; 3] {
    triangle.map(|vertex| patch.colours.get(usize::from(vertex)).copied().unwrap_or(NO_COLOUR))
}

/// The UV of a face that lies on a single texel.
fn only_uv(patch: &MeshPatch, triangle: [u16; 3]) -> Option<[u16; 2]> {
    let [a, b, c] = triangle.map(|vertex| patch.uvs[usize::from(vertex)]);
    (a == b && b == c).then_some(a)
}

/// The UV of the white texel on which a patch's faces lie if they have colours and no image.
///
/// A face whose colours tint an image may lie on one texel too, as on a palette, so the texel is looked at.
fn white_texel(model: &Model, id: PatchId, patch: &MeshPatch) -> Result<Option<[u16; 2]>> {
    let coloured = patch.triangles.iter().filter(|&&triangle| colours(patch, triangle) != [NO_COLOUR; 3]);
    let uvs: BTreeSet<_> = coloured.filter_map(|&triangle| only_uv(patch, triangle)).collect();
    if uvs.is_empty() {
        return Ok(None);
    }
    Ok(Atlas::read(model, id)?.and_then(|atlas| uvs.into_iter().find(|&uv| atlas.is_white_at(uv))))
}

/// Faces on the `white` texel are written without the image, since few programs multiply it by their colours.
fn by_look(patch: &MeshPatch, white: Option<[u16; 2]>) -> BTreeMap<Look, Vec<[u16; 3]>> {
    let mut parts: BTreeMap<Look, Vec<[u16; 3]>> = BTreeMap::new();
    for &triangle in &patch.triangles {
        let look = match colours(patch, triangle) {
            _ if white.is_none() || only_uv(patch, triangle) != white => Look::Image,
            [NO_COLOUR, NO_COLOUR, NO_COLOUR] => Look::Image,
            [a, b, c] if a == b && b == c => Look::Plain(a),
            _ => Look::VertexColours,
        };
        let has_room = look == Look::Image || parts.len() < MOST_PLAIN_COLOURS || parts.contains_key(&look);
        parts.entry(if has_room { look } else { Look::VertexColours }).or_default().push(triangle);
    }
    parts
}

/// The vertices that the triangles use, and the triangles by places in that list.
fn compact(triangles: &[[u16; 3]], vertex_count: usize) -> (Vec<u16>, Vec<[u32; 3]>) {
    let (mut used, mut places) = (Vec::new(), vec![None; vertex_count]);
    let mut place = |vertex: u16| {
        *places[usize::from(vertex)].get_or_insert_with(|| {
            used.push(vertex);
            used.len() as u32 - 1
        })
    };
    let triangles = triangles.iter().map(|triangle| triangle.map(&mut place)).collect();
    (used, triangles)
}
