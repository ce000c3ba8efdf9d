//! The files that a glTF scene needs beside it.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use patchtree::ByteSource;
use patchtree_gltf::container::{OPENING_BYTES, Opening};
use patchtree_gltf::json::{self, list};
use patchtree_mesh_io::Reach;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::site::to_url;
use crate::input::Root;
use crate::source::Source;

/// The most folders that a URI may climb.
const MOST_UPS: usize = 16;

/// The files that a scene names, arranged so that its own URIs find them.
pub(super) struct Siblings {
    /// Where the scene must lie, so that URIs that climb stay in the arrangement. It is empty or ends in a slash.
    pub scene_folder: String,
    /// Each file's path in the arrangement, and where it is now.
    pub found: Vec<(String, Source)>,
    /// Why the others cannot be had.
    pub faults: Vec<anyhow::Error>,
}

/// A path from the scene's folder, as a browser would resolve it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Relative {
    /// How many folders it climbs first.
    ups: usize,
    rest: String,
}

pub(super) fn siblings(scene: &Source, bytes: &dyn ByteSource, is_glb: bool, root: &Root) -> Result<Siblings> {
    let document = read_document(bytes, is_glb).with_context(|| bytes.name().to_owned())?;
    let reach = Reach::new(&scene.source, root.root.as_deref())?;
    let mut located = BTreeMap::new();
    let mut faults = Vec::new();
    for uri in references(&document).filter(|uri| !has_scheme(uri, &["data:", "http:", "https:"])) {
        match Relative::of(uri).and_then(|path| Ok((locate(scene, &reach, &path)?, path))) {
            Ok((file, path)) => drop(located.insert(path, file)),
            Err(fault) if fault.is::<patchtree_mesh_io::Error>() => faults.push(fault),
            Err(fault) => faults.push(fault.context(bytes.name().to_owned())),
        }
    }

    // The folders on the way down get a name that no path uses, so the site does not show the user's own.
    let depth = located.keys().map(|path| path.ups).max().unwrap_or(0);
    let mut name = String::from("scene");
    while located.keys().any(|path| path.rest.to_lowercase().starts_with(&name)) {
        name.push('-');
    }
    name.push('/');
    let found = located.into_iter().map(|(path, file)| (name.repeat(depth - path.ups) + &path.rest, file)).collect();
    Ok(Siblings { scene_folder: name.repeat(depth), found, faults })
}

/// The files that `scan` names, if it is a glTF file.
pub(super) fn local_files(scan: &Source) -> Vec<PathBuf> {
    let Ok(bytes) = scan.open_bytes() else { return Vec::new() };
    let is_glb = read_up_to(&*bytes, 0, 4).is_ok_and(|magic| magic == b"glTF");
    if !is_glb && !is_gltf_text(&*bytes) {
        return Vec::new();
    }
    let found = siblings(scan, &*bytes, is_glb, &Root { root: None }).map(|siblings| siblings.found);
    found.unwrap_or_default().into_iter().map(|(_, file)| file.source).collect()
}

pub(super) fn is_gltf_text(bytes: &dyn ByteSource) -> bool {
    let is_json = read_up_to(bytes, 0, 64).is_ok_and(|head| head.trim_ascii_start().starts_with(b"{"));
    is_json && read_document(bytes, false).is_ok()
}

fn read_document(bytes: &dyn ByteSource, is_glb: bool) -> Result<Value> {
    let text = if is_glb { glb_json(bytes)? } else { read_up_to(bytes, 0, u64::MAX)? };
    let document = json::parse(&text).context("its JSON cannot be read")?;
    let version = document["asset"]["version"].as_str();
    ensure!(version.is_some_and(|version| version.starts_with('2')), "it is not glTF 2");
    Ok(document)
}

fn glb_json(bytes: &dyn ByteSource) -> Result<Vec<u8>> {
    let Opening { file_len, json } = Opening::parse(&read_up_to(bytes, 0, OPENING_BYTES)?)?;
    let found = bytes.length().unwrap_or(file_len);
    ensure!(found >= file_len, "the file is cut off at byte {found} of {file_len}");
    read_up_to(bytes, json.start, json.end - json.start)
}

/// Reads in steps, so that a false length allocates nothing.
fn read_up_to(bytes: &dyn ByteSource, start: u64, most: u64) -> Result<Vec<u8>> {
    const STEP: u64 = 4 << 20;
    let mut read = Vec::new();
    loop {
        let (had, wanted) = (read.len(), STEP.min(most - read.len() as u64) as usize);
        read.resize(had + wanted, 0);
        let got = bytes.read_at(start + had as u64, &mut read[had..])?;
        read.truncate(had + got);
        if got < STEP as usize {
            return Ok(read);
        }
    }
}

/// The URIs of buffers and images, and the paths of finer levels.
fn references(document: &Value) -> impl Iterator<Item = &str> {
    let files = list(&document["buffers"]).iter().chain(list(&document["images"])).map(|item| &item["uri"]);
    let ladders = [&document["extensions"]["EP_progressive_lod"], &document["extras"]["LOCAL_progressive"]];
    let entries =
        ladders.into_iter().flat_map(|ladder| list(&ladder["meshes"]).iter().chain(list(&ladder["textures"])));
    let levels = entries.flat_map(|entry| list(&entry["lods"])).map(|level| &level["path"]);
    files.chain(levels).filter_map(Value::as_str)
}

fn has_scheme(uri: &str, schemes: &[&str]) -> bool {
    schemes.iter().any(|scheme| uri.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme)))
}

impl Relative {
    /// Refuses what a site cannot serve under the same URI, and hidden files, which are never part of a scene.
    fn of(uri: &str) -> Result<Self> {
        let path = uri.split(['?', '#']).next().unwrap_or(uri);
        let path = percent_decode_str(path).decode_utf8_lossy().replace('\\', "/");
        let mut ups = 0;
        let mut names = Vec::new();
        for name in path.split('/').filter(|name| *name != ".") {
            if name != ".." {
                names.push(name);
            } else if names.pop().is_none() {
                ups += 1;
            }
        }
        let is_plain = |name: &&str| {
            !name.starts_with('.') && matches!(Path::new(name).components().next(), Some(Component::Normal(_)))
        };
        ensure!(
            !names.is_empty() && names.iter().all(is_plain) && ups <= MOST_UPS,
            "it names {uri:?}, which is hidden or outside its folder; \
             `patchtree glb` packs a scene into one file, with --root DIR if it needs files from elsewhere"
        );
        Ok(Self { ups, rest: names.join("/") })
    }
}

fn locate(scene: &Source, reach: &Reach, path: &Relative) -> Result<Source> {
    let name = "../".repeat(path.ups) + &path.rest;
    if let Some(url) = scene.url() {
        ensure!(path.ups == 0, "it names {name:?}, which lies outside its folder; download the scene first");
        let url = url.split(['?', '#']).next().unwrap_or(url);
        let folder =
            url.rsplit_once('/').filter(|(folder, _)| !folder.ends_with('/')).map_or(url, |(folder, _)| folder);
        return Ok(Source { source: format!("{folder}/{}", to_url(&name)).into(), access: scene.access.clone() });
    }
    let file = reach.start().join(&name);
    let target = file.canonicalize().with_context(|| format!("it names {name:?}, which cannot be found"))?;
    reach.check(&file)?;
    ensure!(target.is_file(), "it names {name:?}, which is not a file");
    Ok(Source::file(target))
}
