//! What a model's coordinates mean, and what its description becomes in a GLB file.

use std::path::Path;

use patchtree::{Description, Header};
use patchtree_mesh_io::gltf::Frame;
use patchtree_mesh_io::{Crs, Format, Unit, UnknownUnit, WriteOptions};

use super::Job;
use crate::Warning;

/// These keys become the node's transform and the materials, so the copyright notice need not repeat them.
const EXPRESSED: [&str; 4] = [Description::UNITS, Description::HEIGHT_UNITS, Description::UP, Description::SHADING];

pub(crate) fn stated_unit(header: &Header) -> Option<Result<Unit, UnknownUnit>> {
    header.description.get(Description::UNITS).map(str::parse)
}

/// A model's units and up axis. What it does not state is taken as the viewer takes it.
pub(crate) fn frame_of(header: &Header) -> Frame {
    let unit = stated_unit(header).and_then(Result::ok);
    let up = header.description.get(Description::UP).and_then(|name| name.parse().ok());
    let is_surveyed = header.crs.is_some() || header.lattice_offset.is_some();
    let mut frame = Frame::of_model(unit, up, is_surveyed, [header.bounds().min, header.bounds().max]);
    if let Some(crs) = header.crs.as_deref().and_then(Crs::parse) {
        frame.adopt_units(&crs, unit);
    }
    frame
}

/// Completes `options`, if `output` is a GLB file.
pub(super) fn describe(options: &mut WriteOptions, job: &Job, output: &Path) {
    if Format::from_extension(output) != Some(Format::Gltf) {
        return;
    }
    let header = job.model.header();
    if let Some(Err(error)) = stated_unit(header) {
        job.context.warn(Warning::Loss(format!("{}: lengths are written as metres: {error}", output.display())));
    }
    // Vertices that have been placed are in glTF's own frame.
    if job.transform.is_none() {
        options.frame = frame_of(header);
    }
    options.is_unlit = header.description.get(Description::SHADING) == Some(Description::UNLIT);
    let texts = header.description.iter().filter(|(key, _)| !EXPRESSED.contains(key));
    options.comments = texts.map(|(key, text)| format!("{key}: {text}")).collect();
}
