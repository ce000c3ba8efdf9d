//! `patchtree info` of a Nexus file.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, Result};
use patchtree_mesh_io::Format;
use patchtree_nexus::{Index, Layout, MAGIC, position_step};
use serde_json::{Value, json};

use crate::console;
use crate::units::{format_bytes, format_count, format_length, format_point};

/// A Corto stream lists its attributes well within this.
const STREAM_HEAD_BYTES: u64 = 1 << 16;

/// Tells by the content, and by the name only if there is too little of that.
pub(crate) fn is_nexus(path: &Path) -> bool {
    let mut magic = [0; MAGIC.len()];
    path.is_file()
        && match File::open(path).and_then(|mut file| file.read_exact(&mut magic)) {
            Ok(()) => magic == MAGIC,
            Err(_) => Format::from_extension(path) == Some(Format::Nexus),
        }
}

pub(crate) fn run(path: &Path, name: &Path, as_json: bool) -> Result<()> {
    let file = NexusFile::open(path).with_context(|| name.display().to_string())?;
    if as_json { console::print(format_args!("{:#}", file.to_json())) } else { file.print(name) }
}

struct NexusFile {
    index: Index,
    bytes: u64,
    step: Option<f64>,
}

impl NexusFile {
    fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path)?;
        let bytes = file.metadata()?.len();
        let (index, mut step) = (Index::read(&file, bytes)?, None);
        if index.layout.compressed && !index.has_node_files {
            let (start, mut head) = (index.nodes[0].bytes.start, Vec::new());
            file.seek(SeekFrom::Start(start))?;
            file.take(STREAM_HEAD_BYTES).read_to_end(&mut head)?;
            step = Some(position_step(&head).with_context(|| format!("node 0, from byte {start}"))?.into());
        }
        Ok(Self { index, bytes, step })
    }

    fn kind(&self) -> &'static str {
        if self.index.layout.triangles { "mesh" } else { "points" }
    }

    fn compression(&self) -> &'static str {
        if self.index.layout.compressed { "corto" } else { "none" }
    }

    fn attributes(&self) -> Vec<&'static str> {
        let Layout { normals, colours, uvs, .. } = self.index.layout;
        let all = [("position", true), ("normal", normals), ("colour", colours), ("uv", uvs)];
        all.into_iter().filter_map(|(name, is_present)| is_present.then_some(name)).collect()
    }

    fn root_primitives(&self) -> u64 {
        self.index.roots().iter().map(|root| u64::from(root.primitives(self.index.layout))).sum()
    }

    /// The nodes on the longest way from a root to full detail.
    fn levels(&self) -> u32 {
        let mut heights = vec![0; self.index.nodes.len()];
        for (number, node) in self.index.nodes.iter().enumerate().rev() {
            let below = node.groups.iter().filter_map(|group| Some(heights[group.child? as usize])).max();
            heights[number] = below.unwrap_or(0) + 1;
        }
        heights.into_iter().max().unwrap_or(0)
    }

    fn to_json(&self) -> Value {
        let index = &self.index;
        let only_if = |is_mesh: bool, count: u64| if index.layout.triangles == is_mesh { count } else { 0 };
        json!({
            "format": "nexus",
            "format_version": index.version,
            "kind": self.kind(),
            "compression": self.compression(),
            "triangles": only_if(true, index.finest_primitives()),
            "points": only_if(false, index.finest_primitives()),
            "root_triangles": only_if(true, self.root_primitives()),
            "root_points": only_if(false, self.root_primitives()),
            "nodes": index.nodes.len(),
            "levels": self.levels(),
            "images": index.images.len(),
            "step": self.step,
            "sphere": { "centre": index.sphere.centre, "radius": index.sphere.radius },
            "bytes": self.bytes,
            "attributes": self.attributes(),
        })
    }

    fn print(&self, path: &Path) -> Result<()> {
        let (index, radius) = (&self.index, f64::from(self.index.sphere.radius));
        let name = if index.layout.triangles { "triangles" } else { "points" };
        let centre = format_point(index.sphere.centre.map(f64::from), radius.abs() / 1000.0);
        let beside = if index.has_node_files { ", and a file for each node and image" } else { "" };
        let mut rows = vec![
            ("file", format!("{} ({}, Nexus format {})", path.display(), self.kind(), index.version)),
            (name, format_count(index.finest_primitives())),
            ("attributes", self.attributes().join(", ")),
            ("compression", self.compression().into()),
        ];
        rows.extend(self.step.map(|step| ("step", format_length(step))));
        rows.extend([
            ("sphere", format!("radius {} about {centre}", format_length(radius))),
            ("size", format!("{}{beside}", format_bytes(self.bytes))),
            ("nodes", format_count(index.nodes.len() as u64)),
            ("levels", self.levels().to_string()),
            ("images", format_count(index.images.len() as u64)),
            ("root", format!("{} {name}", format_count(self.root_primitives()))),
        ]);
        console::print_rows(&rows)
    }
}
