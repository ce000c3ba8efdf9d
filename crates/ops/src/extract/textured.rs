//! Writes a cut with its atlases: a part and a material for each patch.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use patchtree::{Model, PatchId};
use patchtree_mesh_io::{NO_COLOUR, TexturedPart, TexturedWriter, Vertices, WriteOptions};
use patchtree_patch::MeshPatch;

use super::attributes::gather;
use super::{Counts, Job};
use crate::atlas::Atlas;
use crate::batches::Batches;
use crate::outputs::has_extension;
use crate::region::retain_drawn;
use crate::{Result, Stage};

/// Faces of one plain colour become a material, unless a patch has more such colours than this.
const MOST_PLAIN_COLOURS: usize = 64;

/// What a writer keeps of a patch until the end: the descriptions of its parts, material and image.
pub(super) const BYTES_PER_PATCH: u64 = 16 << 10;

/// What some of a patch's faces show.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Material {
    Image,
    Plain([u8; 4]),
    VertexColours,
}

/// Whether the format that `output` names can hold images.
pub(super) fn holds_images(output: &Path) -> bool {
    has_extension(output, &["obj", "glb"])
}

pub(super) fn write(job: &Job, output: &Path, options: &WriteOptions) -> Result<Counts> {
    let Job { model, cut, shares, context, .. } = job;
    let header = model.header();
    let mut writer = TexturedWriter::create(output, options)?;
    let patches: Vec<PatchId> = cut.drawn().map(|(id, _)| id).collect();
    let prepare = |id, mut patch| {
        retain_drawn(&mut patch, cut.runs(id), job.options.limits.region.as_ref(), &header.grid);
        job.attributes().strip(&mut patch);
        let image = if patch.triangles.is_empty() { None } else { model.texture(id)? };
        let parts = by_material(&patch, white_texel(model, id, &patch)?);
        Ok((patch, parts, model.patch(id)?.texture, image.unwrap_or_default()))
    };
    let mut counts = Counts::default();
    let mut vertices = Vertices::default();
    Batches { model, patches: &patches, cut: Some(cut), batch_size: shares.batch_size, stage: Stage::Extract, context }
        .run(prepare, |batch| {
            for (patch, parts, texture, image) in batch {
                let scale = texture.map_or([0.0; 2], |texture| texture.uv_scale());
                for (material, triangles) in parts {
                    let (used, triangles) = compact(&triangles, patch.positions.len());
                    gather(header, &patch, &used, &mut vertices);
                    let uv = |&vertex: &u16| {
                        [0, 1].map(|axis| f32::from(patch.uvs[usize::from(vertex)][axis]) * scale[axis])
                    };
                    writer.write(&TexturedPart {
                        vertices: &vertices,
                        uvs: &used.iter().map(uv).collect::<Vec<_>>(),
                        triangles: &triangles,
                        image: if material == Material::Image { &image } else { &[] },
                        cut_out: material == Material::Image && texture.is_some_and(|texture| texture.cut_out),
                    })?;
                    counts.vertices += used.len() as u64;
                    counts.triangles += triangles.len() as u64;
                }
            }
            Ok(())
        })?;
    job.require_something(counts)?;
    context.warn_of_losses(output, &writer.finish()?);
    Ok(counts)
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
fn by_material(patch: &MeshPatch, white: Option<[u16; 2]>) -> BTreeMap<Material, Vec<[u16; 3]>> {
    let mut parts: BTreeMap<Material, Vec<[u16; 3]>> = BTreeMap::new();
    for &triangle in &patch.triangles {
        let material = match colours(patch, triangle) {
            _ if white.is_none() || only_uv(patch, triangle) != white => Material::Image,
            [NO_COLOUR, NO_COLOUR, NO_COLOUR] => Material::Image,
            [a, b, c] if a == b && b == c => Material::Plain(a),
            _ => Material::VertexColours,
        };
        let has_room = material == Material::Image || parts.len() < MOST_PLAIN_COLOURS || parts.contains_key(&material);
        parts.entry(if has_room { material } else { Material::VertexColours }).or_default().push(triangle);
    }
    parts
}

/// The vertices that the triangles use, and the triangles by places in that list.
fn compact(triangles: &[[u16; 3]], vertex_count: usize) -> (Vec<u16>, Vec<[u32; 3]>) {
    let mut used = Vec::new();
    let mut places = vec![None; vertex_count];
    let mut place = |vertex: u16| {
        *places[usize::from(vertex)].get_or_insert_with(|| {
            used.push(vertex);
            used.len() as u32 - 1
        })
    };
    let triangles = triangles.iter().map(|triangle| triangle.map(&mut place)).collect();
    (used, triangles)
}
