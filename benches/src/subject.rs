//! A model baked for a comparison, and its patches as plain meshes for the peers.

use std::path::Path;

use anyhow::Result;
use patchtree::{Model, PatchDecoder, PatchId};
use patchtree_bake::{Options, Precision, Source, Vertices};
use patchtree_codec::Codebook;
use patchtree_patch::{MeshPatch, Schema};
use patchtree_synth::random::{mix, uniform};

/// Shared tables and dictionaries are trained on about this many patches, as the baker's are.
const TRAINING_PATCHES: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub bits: u8,
    pub patch_size: u32,
    /// With 8-bit normals and RGB colours.
    pub attributes: bool,
}

pub(crate) struct Subject {
    pub title: String,
    pub settings: Settings,
    pub model: Model,
    pub source_vertices: u64,
    /// Every patch, by its number.
    patches: Vec<MeshPatch>,
    finest: Vec<PatchId>,
}

/// Some patches of a subject.
pub(crate) struct Patches<'a> {
    pub subject: &'a Subject,
    pub ids: Vec<PatchId>,
    /// The size of their payloads and codebooks in the file.
    pub stored_bytes: u64,
}

impl Subject {
    pub fn bake(path: &Path, settings: Settings, scratch: &Path) -> Result<Self> {
        let mut mesh = patchtree_mesh_io::read_mesh(path)?;
        if settings.attributes && mesh.vertices.colours.is_empty() && mesh.triangles.colours.is_empty() {
            paint(&mut mesh.vertices);
        }
        let mut options = Options::default();
        (options.precision, options.patch_size) = (Precision::Bits(settings.bits), settings.patch_size);
        (options.normals, options.normal_bits, options.colours) = (settings.attributes, 8, settings.attributes);
        let baked = scratch.join("subject.ptree");
        let report = patchtree_bake::bake(&[Source::mesh(&mesh.vertices, &mesh.triangles)], &baked, &options)?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let model = Model::from_bytes(&name, std::fs::read(&baked)?)?;

        let (mut decoder, mut patches, mut finest) = (PatchDecoder::plain(), Vec::new(), Vec::new());
        for id in 0..model.summary().patches {
            patches.push(decoder.mesh(&model, id)?.to_patch());
            finest.extend((model.patch(id)?.level == 0).then_some(id));
        }
        let Settings { bits, patch_size, attributes } = settings;
        let title = format!(
            "{name}, {bits} bits, patches of {patch_size}{}",
            if attributes { ", normals and colours" } else { "" }
        );
        Ok(Self { title, settings, model, source_vertices: report.source_vertices, patches, finest })
    }

    pub fn schema(&self) -> Schema {
        self.model.header().schema
    }

    pub fn finest_level(&self) -> Patches<'_> {
        Patches { subject: self, ids: self.finest.clone(), stored_bytes: self.model.summary().finest_bytes }
    }

    pub fn all_levels(&self) -> Patches<'_> {
        let summary = self.model.summary();
        Patches { subject: self, ids: (0..summary.patches).collect(), stored_bytes: summary.file_bytes }
    }

    pub fn finest_codebook(&self) -> Result<Codebook> {
        let number = self.model.patch(self.finest[0])?.codebook;
        Ok(Codebook::from_bytes(self.schema(), &self.model.header().codebooks[usize::from(number)])?)
    }

    pub fn bits_a_vertex(&self, bytes: usize) -> f64 {
        8.0 * bytes as f64 / self.source_vertices as f64
    }
}

impl<'a> Patches<'a> {
    pub fn meshes(&self) -> impl Iterator<Item = &'a MeshPatch> + Clone {
        let patches = &self.subject.patches;
        self.ids.iter().map(|&id| &patches[id as usize])
    }

    pub fn triangles(&self) -> u64 {
        self.meshes().map(|mesh| mesh.triangles.len() as u64).sum()
    }
}

/// An even choice of runs to train on.
pub(crate) fn training_sample<'a>(runs: &[&'a [u8]]) -> Vec<&'a [u8]> {
    runs.iter().copied().step_by(runs.len().div_ceil(TRAINING_PATCHES).max(1)).collect()
}

/// Gives a colourless scan colours like a photograph's: broad hues, finer shading, and a little noise.
fn paint(vertices: &mut Vertices) {
    let finite = |axis: usize| vertices.positions.iter().map(move |position| position[axis]).filter(|c| c.is_finite());
    let extent = |axis: usize| finite(axis).fold(f64::MIN, f64::max) - finite(axis).fold(f64::MAX, f64::min);
    let size = (0..3).map(extent).fold(f64::MIN_POSITIVE, f64::max);
    let colour = |position: &[f64; 3]| {
        // By position, so that a scan's repeated vertices still weld.
        let vertex = position.iter().fold(0, |hash, c| mix(hash ^ c.to_bits()));
        let [x, y, z] = position.map(|c| c / size);
        let shade = 25.0 * (90.0 * x).sin() * (70.0 * y + 80.0 * z).sin() + 6.0 * uniform(0, vertex);
        let channel = |seed: u64, phase: f64| (125.0 + 70.0 * phase.sin() + shade + 2.0 * uniform(seed, vertex)) as u8;
        [channel(1, 9.0 * x), channel(2, 11.0 * y), channel(3, 13.0 * z), 255]
    };
    vertices.colours = vertices.positions.iter().map(colour).collect();
}
