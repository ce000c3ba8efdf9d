//! The surface of one node of the tree, and the one step that makes it coarser: weld, cut, lock and simplify.

use std::ops::Range;

use foldhash::HashSet;
use patchtree_atlas::{Images, MemoryStore, PatchAddress, StoredPage, TexturedPatch};
use patchtree_bake::assembly::{Assembly, Part};
use patchtree_simplify::{Input, Options, Simplified, Simplifier};

use super::plan::Size;
use crate::{Error, Result};

/// What every patch is called here. It repacks from pages of the level below, and coarsens to one of its own name.
pub(super) const ADDRESS: PatchAddress = PatchAddress { level: 1, index: 0 };

/// A step that leaves this many times its target has stalled, and the next one is forced.
const STALLED: f64 = 1.5;

/// No error is less than rounding to the grid gives, in steps.
const LEAST_ERROR: f32 = 0.867;

/// A position that another leaf has too.
#[derive(Clone, Copy)]
pub(super) struct Contact {
    pub position: [u32; 3],
    /// That leaf's place in the plan.
    pub leaf: usize,
}

/// What a surface has been through.
#[derive(Clone, Copy, Default)]
pub(super) struct History {
    /// The size of a pixel below which its simplifying shows, in grid steps.
    pub error: f32,
    /// Whether the source's open edges were too many to keep.
    pub has_simplified_rims: bool,
    has_stalled: bool,
}

/// Parts that have not been welded yet.
#[derive(Default)]
pub(super) struct Surface {
    parts: Vec<Part>,
    /// One for each part.
    pages: Vec<StoredPage>,
    contacts: Vec<Contact>,
    pub history: History,
}

impl Surface {
    pub fn of_leaf(part: Part, contacts: Vec<Contact>) -> Self {
        Self { parts: vec![part], contacts, ..Self::default() }
    }

    /// The surfaces of a node's children together. Where they touch only each other, they are no longer locked.
    pub fn join(children: Vec<Self>, leaves: &Range<usize>) -> Self {
        let mut whole = Self::default();
        for child in children {
            whole.parts.extend(child.parts);
            whole.pages.extend(child.pages);
            whole.contacts.extend(child.contacts.into_iter().filter(|contact| !leaves.contains(&contact.leaf)));
            whole.history.error = whole.history.error.max(child.history.error);
            whole.history.has_simplified_rims |= child.history.has_simplified_rims;
            whole.history.has_stalled |= child.history.has_stalled;
        }
        whole
    }

    pub fn triangles(&self) -> usize {
        self.parts.iter().map(|part| part.mesh.triangles.len()).sum()
    }

    /// Welds it and cuts it anew. Its border is locked, and so are the source's open edges, unless those have over `most_rim`
    /// vertices.
    pub fn cut(mut self, most_rim: usize) -> Cut {
        let pages = MemoryStore::default();
        for ((number, page), part) in (0..).zip(self.pages).zip(&mut self.parts) {
            pages.insert(PatchAddress { level: ADDRESS.level - 1, index: number }.page_name(), page);
            part.uv_triangles.iter_mut().filter(|it| !it.is_plain()).for_each(|it| it.page = number);
        }
        let assembly = Assembly::new(&self.parts);
        drop(self.parts);
        let mut fixed: HashSet<[u32; 3]> = self.contacts.iter().map(|contact| contact.position).collect();
        if !self.history.has_simplified_rims {
            let mut rim = assembly.open_positions();
            rim.retain(|position| !fixed.contains(position));
            if rim.len() <= most_rim {
                fixed.extend(rim);
            } else {
                self.history.has_simplified_rims = true;
            }
        }
        let parts = assembly.cut(|position| fixed.contains(&position));
        Cut { parts, pages, contacts: self.contacts, history: self.history }
    }
}

/// A surface in parts that the simplifier and an atlas can take.
pub(super) struct Cut {
    pub parts: Vec<Part>,
    pages: MemoryStore,
    contacts: Vec<Contact>,
    pub history: History,
}

impl Cut {
    /// Gives a part its atlas, if it is textured.
    pub fn repack<'a>(&self, part: &'a Part) -> Result<Option<TexturedPatch<'a>>> {
        let repack = || TexturedPatch::repack(&self.pages, &Images::default(), ADDRESS, &part.mesh, &part.uv_triangles);
        (!part.uv_triangles.is_empty()).then(repack).transpose().map_err(Error::other)
    }
}

/// What a thread keeps from tile to tile.
pub(super) struct Coarsener {
    simplifier: Simplifier,
    simplified: Simplified,
    normal_bits: u8,
}

impl Coarsener {
    pub fn new(normal_bits: Option<u8>) -> Self {
        let normal_bits = normal_bits.unwrap_or_default();
        Self { simplifier: Simplifier::new(), simplified: Simplified::default(), normal_bits }
    }

    /// Simplifies each part to its share of `goal`. `atlas_of` is called for each in turn, so that only one atlas is held.
    pub fn coarsen<'a>(
        &mut self,
        cut: &'a Cut,
        goal: Size,
        mut atlas_of: impl FnMut(&'a Part) -> Result<Option<TexturedPatch<'a>>>,
    ) -> Result<Surface> {
        let triangles: usize = cut.parts.iter().map(|part| part.mesh.triangles.len()).sum();
        let texels: u64 = cut.parts.iter().map(|part| patchtree_atlas::texels(&part.uv_triangles)).sum();
        let texel_share = (goal.texels / texels.max(1) as f64).min(1.0) as f32;
        let mut coarser = Surface { contacts: cut.contacts.clone(), history: cut.history, ..Surface::default() };
        let mut targets = 0;
        for part in &cut.parts {
            let atlas = atlas_of(part)?;
            let inside = (goal.triangles * part.mesh.triangles.len() as f64 / triangles as f64).ceil() as usize;
            // Each locked vertex holds about one triangle.
            let target = (inside + part.locked.iter().filter(|&&locked| locked).count()).min(part.mesh.triangles.len());
            targets += target;
            self.simplify(part, target, cut.history.has_stalled)?;
            let Simplified { mesh, witnesses, appearance_error, .. } = &self.simplified;
            if mesh.triangles.is_empty() {
                continue;
            }
            let coarsened = atlas.map(|atlas| atlas.coarsen(&cut.pages, &self.simplified, texel_share));
            let (uv_triangles, texel) = coarsened.transpose().map_err(Error::other)?.unwrap_or_default();
            coarser.history.error = coarser.history.error.max(*appearance_error).max(texel).max(LEAST_ERROR);
            coarser.pages.push(cut.pages.take(&ADDRESS.page_name()).unwrap_or_default());
            coarser.parts.push(Part { mesh: mesh.clone(), witnesses: witnesses.clone(), uv_triangles, locked: vec![] });
        }
        coarser.history.has_stalled = coarser.triangles() as f64 > STALLED * targets as f64;
        Ok(coarser)
    }

    fn simplify(&mut self, part: &Part, target: usize, force: bool) -> Result<()> {
        let mut options = Options::new(target);
        options.for_cameras = true;
        options.force = force;
        let Part { mesh, witnesses, locked, .. } = part;
        let input = Input { mesh, normal_bits: self.normal_bits, locked, witnesses };
        self.simplifier.simplify(&input, &options, &mut self.simplified).map_err(Error::other)
    }
}
