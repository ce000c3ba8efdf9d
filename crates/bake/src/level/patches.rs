//! Bakes the patches of one bucket: halves each, encodes it, and sends the halves on to the next level.
//!
//! A patch is read from its bucket's file, and its vertices that other patches share are locked. It gets its atlas, if it is
//! textured, and is simplified to half its triangles. The patch itself is encoded, with the error that halving it gave. Its
//! half is no patch: all the halves are sent to the next level's buckets, and partitioned anew there.

use std::cell::Cell;

use patchtree::format::{Blob, Group, ReducedTexture, Texture};
use patchtree::{GridBox, Patch};
use patchtree_atlas::{PatchAddress, UvTriangle};
use patchtree_codec::{Codebook, Encoder, FieldPatch, MeshPatch, Splits};
use patchtree_simplify::{Input, Simplified, Simplifier, Witnesses};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::bucket::{FirstPatches, Leaf};
use super::codebooks::{self, Codebooks};
use super::scatter::{Scattered, scatter};
use super::seams::Answers;
use super::{Bake, Effort, Plan, progressive, stored};
use crate::Error;
use crate::kd::Top;
use crate::piece::Piece;
use crate::work::exchange::Exchange;
use crate::work::shared::Shared;
use crate::work::step::{Step, Worker};

/// How far rounding to the grid can move a point, in steps: half a cell's diagonal.
const ROUNDING: f64 = 0.867;

/// What a thread keeps from patch to patch.
struct Scratch {
    simplifier: Simplifier,
    simplified: Simplified,
    encoder: Encoder,
    bytes: Vec<u8>,
}

impl Default for Scratch {
    fn default() -> Self {
        Self {
            simplifier: Simplifier::new(),
            simplified: Simplified::default(),
            encoder: Encoder::new(),
            bytes: vec![],
        }
    }
}

fn with_scratch<T>(work: impl FnOnce(&mut Scratch) -> T) -> T {
    thread_local! {
        static KEPT: Cell<Option<Box<Scratch>>> = const { Cell::new(None) };
    }
    let mut scratch = KEPT.take().unwrap_or_default();
    let result = work(&mut scratch);
    KEPT.set(Some(scratch));
    result
}

/// Bakes a level's patches, with a task for each bucket.
#[derive(Serialize, Deserialize)]
pub(super) struct PatchBaker {
    pub bake: Shared<Bake>,
    pub plan: Plan,
    pub patches: Shared<FirstPatches>,
    pub answers: Exchange,
    pub codebooks: Shared<Codebooks>,
    /// The next level's tree, unless this level is the root.
    pub next: Option<Shared<Top>>,
}

/// A patch that has been halved but not yet encoded.
#[derive(Default)]
struct Halved {
    mesh: MeshPatch,
    children: Vec<u32>,
    half: MeshPatch,
    witnesses: Vec<Witnesses>,
    /// Geometric and appearance error, in the model's units.
    errors: [f32; 2],
    /// The atlas, and its reduced copies, whose errors are in grid steps.
    texture: Option<(Texture, Vec<ReducedTexture>)>,
    /// Those of the half.
    uv_triangles: Vec<UvTriangle>,
    /// What leads from the half back to the mesh, in a progressive bake.
    splits: Option<Splits>,
}

impl Step for PatchBaker {
    const KIND: &'static str = "bake";
    type Receipt = Scattered;

    fn run(&self, worker: &Worker<'_>, bucket: usize) -> Result<Scattered, Error> {
        let Self { bake, plan, patches, .. } = self;
        let Worker { store, tracker, .. } = *worker;
        let recorder = tracker.recorder;
        let answers = Answers::receive(store, &self.answers, bucket)?;
        let first = patches.range_of(bucket).start;
        let indices = (0..patches.range_of(bucket).len()).into_par_iter().with_max_len(1);
        // A patch is encoded while it is still in the cache, unless another thread is training the codebook.
        let halve = |patch| {
            let halved = with_scratch(|scratch| self.halve(worker, scratch, bucket, patch, &answers))?;
            let encode = |book| with_scratch(|scratch| self.encode(&mut scratch.encoder, book, &halved));
            let encoded = self.codebooks.ready(plan.level).map(encode).transpose()?;
            Ok((halved, encoded))
        };
        // The first bucket trains the codebook, and any idle thread starts on its patches meanwhile.
        let train = || (bucket == 0).then(|| recorder.serial(|| self.codebooks.get(store, bake, plan, patches)));
        let halve_all = || indices.map(|patch| recorder.part(bucket, || halve(patch))).collect::<Result<_, Error>>();
        let (trained, all) = rayon::join(train, halve_all);
        trained.transpose()?;
        let (halved, early): (Vec<_>, Vec<_>) = all?;

        let codebook = self.codebooks.get(store, bake, plan, patches)?;
        let encode = |(halved, early): (_, Option<_>)| {
            let late = || with_scratch(|scratch| self.encode(&mut scratch.encoder, codebook, halved));
            early.map_or_else(|| recorder.part(bucket, late), Ok)
        };
        let encoded = halved.par_iter().zip(early).map(encode).collect::<Result<Vec<_>, _>>()?;
        stored::write(store, plan.level, bucket, &encoded)?;
        drop(encoded);

        let Some(next) = &self.next else { return Ok(Scattered::default()) };
        let mut piece = Piece::default();
        let triangles = halved.iter().map(|patch| patch.half.triangles.len()).sum();
        for (index, patch) in (first as u32..).zip(halved) {
            piece.append_simplified(&patch.half, &patch.witnesses, index);
            piece.uv_triangles.extend(patch.uv_triangles);
            piece.reserve_for(triangles);
        }
        scatter(store, plan.level + 1, bucket, next, &piece)
    }
}

impl PatchBaker {
    fn halve(
        &self,
        &Worker { store, tracker, .. }: &Worker<'_>,
        Scratch { simplifier, simplified, bytes, .. }: &mut Scratch,
        bucket: usize,
        patch: usize,
        answers: &Answers,
    ) -> Result<Halved, Error> {
        let Self { bake, plan, .. } = self;
        tracker.check()?;
        let first = self.patches.range_of(bucket).start;
        let mut leaf = Leaf::read(store, plan.level, bucket, patch, bytes)?;
        answers.apply(&mut leaf);
        let (mesh, children) = leaf.piece.to_patch(bake.schema);
        let address = PatchAddress { level: plan.level, index: (first + patch) as u32 };
        let is_root = self.next.is_none();
        let textures = bake.textures.as_ref().filter(|_| bake.schema.uvs);
        let with_atlas = textures
            .map(|textures| textures.build_atlas(store, address, &mesh, &leaf.piece.uv_triangles, plan.is_in_summit));
        let (textured, texture) = with_atlas.transpose()?.unzip();
        if is_root {
            return Ok(Halved {
                mesh: textured.map_or(mesh, |textured| textured.mesh),
                children,
                texture,
                ..Halved::default()
            });
        }

        let mut options = patchtree_simplify::Options::new(plan.target_triangles(mesh.triangles.len()));
        options.recompute_normals = bake.normals_are_computed;
        options.move_vertices = !bake.progressive;
        options.for_cameras = true;
        options.force = plan.effort >= Effort::Forced;
        let input = Input {
            mesh: &mesh,
            normal_bits: bake.schema.normal_bits.unwrap_or_default(),
            locked: &leaf.locked,
            witnesses: &leaf.piece.witnesses,
        };
        simplifier
            .simplify(&input, &options, simplified)
            .map_err(|error| Error::internal("simplify a patch", error))?;
        let (mut uv_triangles, texel) = match &textured {
            Some(textured) => textured.coarsen(store, simplified, plan.texel_share)?,
            None => (Vec::new(), 0.0),
        };
        let step = bake.grid.largest_step();
        // Neither is ever zero, so that a limit of zero gives full detail.
        let appearance = f64::from(simplified.appearance_error.max(texel)).max(ROUNDING);
        let errors = [f64::from(simplified.geometric_error) + ROUNDING, appearance];
        let errors = errors.map(|steps| (steps * step) as f32);
        let splits = bake.progressive.then(|| progressive::splits_of(&mesh, &bake.schema, simplified)).transpose()?;
        let mut half = simplified.mesh.clone();
        let mut witnesses = std::mem::take(&mut simplified.witnesses);
        if half.triangles.is_empty() {
            // Every triangle was degenerate. One stays, so that the patch has a parent.
            half = mesh.clone();
            half.triangles.truncate(1);
            witnesses = vec![Witnesses::default()];
            uv_triangles.extend(texture.as_ref().map(|_| UvTriangle::PLAIN));
        } else if let Some(splits) = &splits {
            half = splits.base(&mesh);
        }
        tracker.finish_patch(mesh.triangles.len(), patchtree_atlas::texels(&leaf.piece.uv_triangles));
        let mesh = textured.map_or(mesh, |textured| textured.mesh);
        Ok(Halved { mesh, children, half, witnesses, errors, texture, uv_triangles, splits })
    }

    fn encode(&self, encoder: &mut Encoder, codebook: &Codebook, halved: &Halved) -> Result<(Patch, Vec<u8>), Error> {
        let Halved { mesh, children, half, errors, .. } = halved;
        let (mut patch, mut payload) = encode(encoder, codebook, mesh, halved.splits.as_ref())?;
        if let Some(codebook) = self.codebooks.for_fields()? {
            let fields = FieldPatch::new(&mesh.scalars, &mesh.colours, encoder.vertex_order());
            crate::fields::append(codebook, &fields, &mut patch, &mut payload)?;
        }
        if let Some((texture, reduced)) = &halved.texture {
            let step = self.bake.grid.largest_step() as f32;
            patch.texture = Some(*texture);
            patch.reduced = reduced.iter().map(|copy| ReducedTexture::new(copy.texture, copy.error * step)).collect();
        }
        patch.level = self.plan.level as u8;
        patch.codebook = codebooks::index_for(self.plan.level);
        [patch.error, patch.appearance_error] = *errors;
        patch.bounds = GridBox::around(mesh.positions.iter().chain(&half.positions).copied()).unwrap_or_default();
        let starts = std::iter::once(&0).chain(&mesh.group_ends);
        let lengths = mesh.group_ends.iter().zip(starts).map(|(end, start)| end - start);
        patch.groups = children.iter().zip(lengths).map(|(&child, triangles)| Group { child, triangles }).collect();
        Ok((patch, payload))
    }
}

/// A patch's payload, and the part of its record that describes it.
fn encode(
    encoder: &mut Encoder,
    codebook: &Codebook,
    mesh: &MeshPatch,
    splits: Option<&Splits>,
) -> Result<(Patch, Vec<u8>), Error> {
    let mesh = &*super::fields::without_scalars(mesh);
    let mut payload = Vec::new();
    let counts = match splits {
        Some(splits) => encoder.encode_progressive(codebook, mesh, splits, &mut payload),
        None => encoder.encode_mesh(codebook, mesh, &mut payload),
    };
    let counts = counts.map_err(|e| Error::internal("encode a patch", e))?;
    let mut patch = Patch::default();
    patch.vertices = counts.vertices;
    patch.triangles = counts.triangles;
    patch.geometry = Blob::of(&payload);
    Ok((patch, payload))
}
