//! The files that a glTF scene needs beside it.

use std::collections::BTreeSet;
use std::path::{Component, Path};

use anyhow::{Context, Result, bail, ensure};
use patchtree::ByteSource;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::site::to_url;
use crate::source::Source;

/// The file's header, and its first chunk's.
const GLB_JSON_START: usize = 20;

/// Each file that the scene names: its path from the scene's folder and where it is, or why it cannot be had.
pub(super) fn siblings(scene: &Source, bytes: &dyn ByteSource, is_glb: bool) -> Result<Vec<Result<(String, Source)>>> {
    let text = if is_glb { glb_json(bytes)? } else { read_up_to(bytes, 0, u64::MAX)? };
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
    // Some writers pad with zeros.
    let end = text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    let document: Value = serde_json::from_slice(&text[..end]).context("its JSON cannot be read")?;
    let version = document["asset"]["version"].as_str();
    ensure!(version.is_some_and(|version| version.starts_with('2')), "it is not glTF 2");

    let mut seen = BTreeSet::new();
    let paths = references(&document).filter(|uri| !has_scheme(uri, &["data:", "http:", "https:"])).map(path_within);
    let paths = paths.filter(|path| path.as_ref().map_or(true, |path| seen.insert(path.clone())));
    Ok(paths.map(|path| path.and_then(|path| Ok((path.clone(), locate(scene, &path)?)))).collect())
}

fn glb_json(bytes: &dyn ByteSource) -> Result<Vec<u8>> {
    let head = read_up_to(bytes, 0, GLB_JSON_START as u64)?;
    let [_, version, whole, length, kind] = head.as_chunks::<4>().0 else { bail!("the file is cut off in its header") };
    let [version, whole, length] = [version, whole, length].map(|word| u64::from(u32::from_le_bytes(*word)));
    ensure!(version == 2 && kind == b"JSON", "it is not a GLB file of version 2");
    let found = bytes.length().unwrap_or(whole);
    ensure!(found >= whole, "the file is cut off at byte {found} of {whole}");
    read_up_to(bytes, GLB_JSON_START as u64, length)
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
    fn items(list: &Value) -> impl Iterator<Item = &Value> {
        list.as_array().into_iter().flatten()
    }
    let files = items(&document["buffers"]).chain(items(&document["images"])).map(|item| &item["uri"]);
    let ladders = [&document["extensions"]["EP_progressive_lod"], &document["extras"]["LOCAL_progressive"]];
    let entries = ladders.into_iter().flat_map(|ladder| items(&ladder["meshes"]).chain(items(&ladder["textures"])));
    let levels = entries.flat_map(|entry| items(&entry["lods"])).map(|level| &level["path"]);
    files.chain(levels).filter_map(Value::as_str)
}

fn has_scheme(uri: &str, schemes: &[&str]) -> bool {
    schemes.iter().any(|scheme| uri.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme)))
}

/// The path that a browser would ask for. A scene from a stranger must not put the user's other files on a site, so
/// the path has to stay in the scene's folder, and out of hidden ones.
fn path_within(uri: &str) -> Result<String> {
    let path = percent_decode_str(uri.split(['?', '#']).next().unwrap_or(uri)).decode_utf8_lossy().replace('\\', "/");
    let names: Vec<&str> = path.split('/').filter(|name| *name != ".").collect();
    let is_plain = |name: &&str| {
        !name.starts_with('.') && matches!(Path::new(name).components().next(), Some(Component::Normal(_)))
    };
    ensure!(
        !names.is_empty() && names.iter().all(is_plain),
        "it names {uri:?}, which is hidden or outside its folder; `patchtree glb` packs a scene into one file"
    );
    Ok(names.join("/"))
}

fn locate(scene: &Source, path: &str) -> Result<Source> {
    if let Some(url) = scene.url() {
        let url = url.split(['?', '#']).next().unwrap_or(url);
        let folder =
            url.rsplit_once('/').filter(|(folder, _)| !folder.ends_with('/')).map_or(url, |(folder, _)| folder);
        return Ok(Source { source: format!("{folder}/{}", to_url(path)).into(), access: scene.access.clone() });
    }
    let folder = std::path::absolute(&scene.source)?.with_file_name("").canonicalize()?;
    let file = folder.join(path).canonicalize().with_context(|| format!("it names {path:?}, which cannot be found"))?;
    ensure!(file.starts_with(&folder), "it names {path:?}, which is a link to a file outside its folder");
    ensure!(file.is_file(), "it names {path:?}, which is not a file");
    Ok(Source::file(file))
}
