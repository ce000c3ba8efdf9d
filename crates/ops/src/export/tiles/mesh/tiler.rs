//! Makes one tile of a mesh, and the coarser surface that it hands to its parent.

use foldhash::HashSet;
use patchtree::format::Texture;
use patchtree::{GridBox, PatchDecoder};
use patchtree_atlas::{TexturedPatch, UvTriangle};
use patchtree_bake::assembly::Part;
use patchtree_patch::MeshPatch;

use super::plan::{Node, Plan};
use super::surface::{ADDRESS, Coarsener, Contact, Cut, Surface};
use crate::error::Within;
use crate::export::tiles::Job;
use crate::export::tiles::content::Primitive;
use crate::export::tiles::tileset::Tile;
use crate::{Error, Result, atlas};

/// As a bake's default, from which the atlas code takes a ninth for coarse levels.
const IMAGE_QUALITY: u8 = 90;

/// A tile keeps the source's open edges while they have up to this many vertices for each triangle of its usual border.
const MOST_RIM_SHARE: f64 = 2.0;
/// Few open edges are worth keeping in any tile, however small.
const FEW_RIM_VERTICES: usize = 20_000;

/// A tile whose border holds it above this many times its goal, and above `FEW_TRIANGLES`, is left without content.
pub(super) const MOST_GROWTH: f64 = 8.0;
const FEW_TRIANGLES: usize = 200_000;

/// A channel that is this bright is white, but for what compression has done to it.
const NEARLY_WHITE: u8 = 250;

/// A finished tile.
pub(super) struct Made {
    pub tile: Tile,
    pub has_simplified_rims: bool,
    /// Its part of its parent. None for the root, and if it is too heavy for a parent.
    pub handed_on: Option<Surface>,
}

/// One thread's tools.
pub(super) struct Tiler<'a> {
    job: &'a Job<'a>,
    plan: &'a Plan,
    decoder: PatchDecoder,
    coarsener: Coarsener,
}

/// A part of a coarse tile, as it is written.
struct Finished {
    mesh: MeshPatch,
    image: Option<(Texture, Vec<u8>)>,
    locked: Vec<bool>,
}

impl<'a> Tiler<'a> {
    pub fn new(job: &'a Job<'a>, plan: &'a Plan) -> Self {
        Self { job, plan, decoder: PatchDecoder::new(), coarsener: Coarsener::new(job.writer.attributes.normal_bits) }
    }

    /// A leaf is one of the model's finest patches, with its image as it is.
    pub fn make_leaf(&mut self, leaf: usize) -> Result<Made> {
        let Self { job, plan, .. } = *self;
        let (id, number) = (plan.leaves[leaf].id, plan.leaves[leaf].node);
        let mesh = job.writer.attributes.read(&mut self.decoder, id)?;
        let image = match job.model.patch(id)?.texture.filter(|_| job.writer.attributes.textures) {
            Some(texture) => job.model.texture(id)?.map(|bytes| (texture, bytes)),
            None => None,
        };
        let primitive = Primitive { image: image.as_ref(), ..Primitive::plain(&mesh) };
        let primitives = Vec::from_iter((!mesh.triangles.is_empty()).then_some(primitive));
        let tile = Tile { content: job.writer.write(number, &primitives, 0.0)?, ..Tile::default() };
        let node = &plan.nodes[number];
        let Some(parent) = node.parent.map(|parent| &plan.nodes[parent]) else {
            return Ok(Made { tile, has_simplified_rims: false, handed_on: None });
        };

        let contacts = self.contacts(leaf, &mesh)?;
        let mut cut = Surface::of_leaf(Part { mesh: mesh.clone(), ..Part::default() }, contacts).cut(most_rim(parent));
        let place = || format!("{}: patch {id}: its image", job.model.name());
        let mut decoded = None;
        if job.writer.attributes.textures {
            decoded = image.map(|(texture, bytes)| Decoded::new(texture, &bytes)).transpose().within(place)?;
            // A patch is one part, whose triangles are in the same order.
            for part in &mut cut.parts {
                let uv_triangle = |corners| decoded.as_ref().map_or(UvTriangle::PLAIN, |it| it.place(&mesh, corners));
                part.uv_triangles = mesh.triangles.iter().copied().map(uv_triangle).collect();
            }
        }
        let coarser =
            self.coarsener.coarsen(&cut, plan.share_of_parent(node, parent), |part| match decoded.take() {
                Some(decoded) => decoded.into_atlas(part).map(Some).within(place),
                None => cut.repack(part),
            })?;
        Ok(Made { tile, has_simplified_rims: false, handed_on: Some(coarser) })
    }

    /// The positions that a leaf shares with others. Decoding its neighbours again is quick, and needs no table of all borders.
    fn contacts(&mut self, leaf: usize, mesh: &MeshPatch) -> Result<Vec<Contact>> {
        let own: HashSet<[u32; 3]> = mesh.positions.iter().copied().collect();
        let bounds = GridBox::around(mesh.positions.iter().copied()).unwrap_or_default();
        let mut contacts = Vec::new();
        let mut positions = Vec::new();
        for leaf in self.plan.neighbours(leaf) {
            let shape = self.decoder.patch_shape(self.job.model, self.plan.leaves[leaf].id)?;
            positions.resize(shape.vertex_count(), [0; 3]);
            shape.write_grid_positions(&mut positions);
            let shared = positions.iter().filter(|&&position| bounds.contains(position) && own.contains(&position));
            contacts.extend(shared.map(|&position| Contact { position, leaf }));
        }
        Ok(contacts)
    }

    /// Makes a tile from what its `children` have handed on.
    pub fn make_parent(&mut self, number: usize, children: Option<Vec<Surface>>) -> Result<Made> {
        let Self { job, plan, .. } = *self;
        let node = &plan.nodes[number];
        let mut tile = Tile { children: node.children.clone(), ..Tile::default() };
        let is_light =
            |surface: &Surface| surface.triangles() <= FEW_TRIANGLES.max((MOST_GROWTH * node.goal.triangles) as usize);
        let Some(mut surface) = children.map(|children| Surface::join(children, &node.leaves)).filter(is_light) else {
            return Ok(Made { tile, has_simplified_rims: false, handed_on: None });
        };
        if node.has_seam_pass {
            let cut = surface.cut(most_rim(node));
            surface = self.coarsener.coarsen(&cut, node.goal, |part| cut.repack(part))?;
        }

        let parent = node.parent.map(|parent| &plan.nodes[parent]);
        let has_simplified_rims = surface.history.has_simplified_rims;
        let cut = surface.cut(parent.map_or(usize::MAX, most_rim));
        let mut finished = Vec::new();
        let mut finish = |part| finish(&cut, part, &mut finished);
        let handed_on = match parent {
            Some(parent) => Some(self.coarsener.coarsen(&cut, plan.share_of_parent(node, parent), finish)?),
            None => cut.parts.iter().try_for_each(|part| finish(part).map(drop)).map(|()| None)?,
        };
        let primitives: Vec<Primitive<'_>> = finished
            .iter()
            .map(|it| Primitive { mesh: &it.mesh, image: it.image.as_ref(), locked: &it.locked })
            .collect();
        tile.error = f64::from(cut.history.error) * job.writer.placement.metres_per_step;
        tile.content = job.writer.write(number, &primitives, tile.error)?;
        Ok(Made { tile, has_simplified_rims, handed_on })
    }
}

fn most_rim(node: &Node) -> usize {
    FEW_RIM_VERTICES.max((MOST_RIM_SHARE * node.border()) as usize)
}

/// Adds a part as it will be written to `finished`, and gives its atlas.
fn finish<'a>(cut: &Cut, part: &'a Part, finished: &mut Vec<Finished>) -> Result<Option<TexturedPatch<'a>>> {
    let atlas = cut.repack(part)?;
    let image = atlas.as_ref().map(|atlas| atlas.encode(IMAGE_QUALITY, false)).transpose().map_err(Error::other)?;
    let mesh = atlas.as_ref().map_or(&part.mesh, |atlas| &atlas.mesh).clone();
    // An atlas splits vertices along its seams, and keeps the order of the corners.
    let mut locked = vec![false; mesh.positions.len()];
    for (&split, &whole) in mesh.triangles.as_flattened().iter().zip(part.mesh.triangles.as_flattened()) {
        locked[usize::from(split)] = part.locked[usize::from(whole)];
    }
    finished.push(Finished { mesh, image, locked });
    Ok(atlas)
}

/// A leaf's image.
struct Decoded {
    texture: Texture,
    texels: Vec<[u8; 4]>,
}

impl Decoded {
    fn new(texture: Texture, bytes: &[u8]) -> Result<Self> {
        Ok(Self { texture, texels: atlas::decode(&texture, bytes)?.into_rgba8().as_chunks().0.to_vec() })
    }

    /// Where a triangle lies on it. One that has no image of its own lies on a single white texel.
    fn place(&self, mesh: &MeshPatch, corners: [u16; 3]) -> UvTriangle {
        let in_texels = |steps: u16| f32::from(steps) / self.texture.steps_per_texel as f32;
        let uvs @ [a, b, c] = corners.map(|vertex| mesh.uvs[usize::from(vertex)].map(in_texels));
        let is_white = || {
            let texel = self.texels.get(a[1] as usize * self.texture.width as usize + a[0] as usize);
            texel.is_some_and(|texel| texel.iter().all(|&channel| channel >= NEARLY_WHITE))
        };
        if a == b && b == c && is_white() { UvTriangle::PLAIN } else { UvTriangle { page: 0, uvs } }
    }

    fn into_atlas(self, part: &Part) -> Result<TexturedPatch<'_>> {
        let image = (self.texels, self.texture.width as usize);
        TexturedPatch::from_image(ADDRESS, part.mesh.clone(), &part.uv_triangles, image, self.texture.cut_out)
            .ok_or_else(|| Error::Unsound("it is smaller than any atlas".into()))
    }
}
