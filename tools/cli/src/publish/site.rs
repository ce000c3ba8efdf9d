//! The site that `publish` writes and `view` serves: a page, a list of models, and their files.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result, bail};
use patchtree::format::MAGIC;
use patchtree_bake::{Control, Options, Progress};
use patchtree_mesh_io::Temporary;
use patchtree_web::Page;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::json;

use super::scene::{self, Siblings};
use crate::console::{self, UsageError};
use crate::input::{self, Root};
use crate::source::{Access, Source};
use crate::threads::Threads;
use crate::units::parse_bytes;

/// What a URL's path cannot hold as it is.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'/');

/// Leaves room, in a file system's 255 bytes, for a number, an extension and a part's suffix.
const LONGEST_STEM_BYTES: usize = 200;

/// What to show.
#[derive(clap::Args)]
pub(crate) struct Inputs {
    /// .ptree files, scans to bake first, or glTF, GLB and VRM scenes. Models and scenes may be http(s) URLs
    #[arg(value_name = "SOURCE", required = true)]
    sources: Vec<PathBuf>,
    /// Bake glTF, GLB and VRM files as scans, instead of showing them as scenes
    #[arg(long)]
    as_scan: bool,
    #[command(flatten)]
    columns: crate::columns::Columns,
    #[command(flatten)]
    access: Access,
    #[command(flatten)]
    root: Root,
    /// The most memory that a bake may use, such as 2G [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<u64>,
    #[command(flatten)]
    threads: Threads,
}

pub(crate) struct Site {
    pub page: Page,
    pub entries: Vec<Entry>,
    options: Options,
}

/// One model or scene.
pub(crate) struct Entry {
    name: String,
    /// Its main file's path from the site's root.
    pub path: String,
    pub content: Content,
}

pub(crate) enum Content {
    Model(Source),
    /// A file that is yet to be baked.
    Scan(PathBuf),
    /// Each file's path from the site's root, and where it is now; and why any others must be left out.
    Scene {
        files: Vec<(String, Source)>,
        faults: Vec<anyhow::Error>,
    },
}

impl Site {
    /// Finds out what each source is, and gives it a place. Nothing is baked yet.
    pub fn plan(inputs: &Inputs) -> Result<Self> {
        let mut taken = HashSet::new();
        let sources = inputs.sources.iter().map(|path| Source { source: path.clone(), access: inputs.access.clone() });
        let entries = sources.map(|source| Entry::new(source, inputs, &mut taken));
        let entries = entries.collect::<Result<Vec<_>>>()?;
        let page = match entries.iter().filter(|entry| matches!(entry.content, Content::Scene { .. })).count() {
            0 => Page::Scans,
            scenes if scenes == entries.len() => Page::Scenes,
            _ => {
                let advice = "give them separately, or bake the scenes too with --as-scan";
                return Err(UsageError(format!("scans and glTF scenes cannot share a page: {advice}")).into());
            }
        };
        let mut options = Options::default();
        options.columns.clone_from(&inputs.columns.columns);
        (options.memory, options.threads) = (inputs.memory, inputs.threads.threads);
        options.root.clone_from(&inputs.root.root);
        Ok(Self { page, entries, options })
    }

    /// The local files that the site is made from and that may lie in its `folder`, links resolved.
    pub fn input_files(&self, folder: &Path) -> BTreeSet<PathBuf> {
        let is_inside = |file: &PathBuf| folder.canonicalize().is_ok_and(|folder| file.starts_with(folder));
        let mut inputs = BTreeSet::new();
        for entry in &self.entries {
            match &entry.content {
                Content::Model(source) => inputs.extend(source.files()),
                Content::Scan(scan) => {
                    let scan = Source::file(scan);
                    inputs.extend(scan.files());
                    // Of the models that name other files, an earlier site can hold only scenes.
                    if scan.files().iter().any(is_inside) {
                        inputs.extend(scene::local_files(&scan));
                    }
                }
                Content::Scene { files, .. } => inputs.extend(files.iter().flat_map(|(_, source)| source.files())),
            }
        }
        inputs
    }

    /// Every file but the models' own, with its path from the site's root.
    pub fn page_files(&self) -> Vec<(&'static str, Vec<u8>)> {
        let listed = |Entry { name, path, .. }: &Entry| json!({ "name": name, "url": to_url(path) });
        let list = json!({ "models": self.entries.iter().map(listed).collect::<Vec<_>>() });
        let files = self.page.files().into_iter().map(|(path, bytes)| (path, bytes.to_vec()));
        files.chain([("models.json", format!("{list:#}\n").into_bytes())]).collect()
    }

    /// Bakes a scan in a temporary folder within `parent`, and opens the result, which lasts until it is dropped.
    pub fn bake(&self, scan: &Path, parent: &Path, stop: &AtomicBool) -> Result<patchtree::Model> {
        const STEPS: u64 = 1000;
        let source = input::pipe_copy(scan)?.map_or(patchtree_bake::Source::file(scan), patchtree_bake::Source::pipe);
        let folder = Temporary::folder_in(parent);
        let folder = folder.with_context(|| format!("{}: cannot create a temporary folder", parent.display()))?;
        let output = folder.path().join("baked.ptree");
        console::note(format_args!("baking {}", scan.display()));
        let bar = console::progress("baking", STEPS);
        let show = |progress: Progress| bar.set_position((progress.overall * STEPS as f64) as u64);
        let control = Control::default().on_progress(&show).cancel_on(stop);
        let report = patchtree_bake::bake_with(&[source], &output, &self.options, control);
        drop(bar);
        if let Err(patchtree_bake::Error::Cancelled { .. }) = report {
            // The bake's own message offers its finished work, which goes with the temporary folder.
            bail!("{}: the bake was stopped, and nothing was kept; `patchtree bake` can resume", scan.display());
        }
        report?.warnings.iter().for_each(console::warn);
        // The open file outlives its name, so nothing is left behind however the command ends.
        Source::file(output).open()
    }
}

impl Entry {
    fn new(source: Source, inputs: &Inputs, taken: &mut HashSet<String>) -> Result<Self> {
        let (bytes, mut start) = (source.open_bytes()?, [0; MAGIC.len()]);
        bytes.read_at(0, &mut start).with_context(|| bytes.name().to_owned())?;
        let file_name = PathBuf::from(match source.url() {
            Some(_) => percent_decode_str(bytes.name()).decode_utf8_lossy().into_owned(),
            None => bytes.name().to_owned(),
        });
        let name = file_name.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let extension = file_name.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let stem = free_stem(&name, taken);

        let (is_glb, model_path) = (start.starts_with(b"glTF"), format!("models/{stem}.ptree"));
        // A pipe's name says nothing. Of the formats that are JSON, only glTF has an asset.
        let is_unnamed_gltf = extension.is_empty() && scene::is_gltf_text(&*bytes);
        let (path, content) = if start == MAGIC || extension == "ptree" {
            (model_path, Content::Model(source))
        } else if !inputs.as_scan && (is_glb || extension == "gltf" || is_unnamed_gltf) {
            let extension = if !is_glb {
                "gltf"
            } else if extension == "vrm" {
                "vrm"
            } else {
                "glb"
            };
            let Siblings { scene_folder, found, faults } = scene::siblings(&source, &*bytes, is_glb, &inputs.root)?;
            let path = format!("models/{stem}/{scene_folder}{stem}.{extension}");
            let mut files = vec![(path.clone(), source)];
            files.extend(found.into_iter().map(|(relative, file)| (format!("models/{stem}/{relative}"), file)));
            (path, Content::Scene { files, faults })
        } else if source.url().is_some() {
            bail!("{}: this is no .ptree file or glTF scene; to bake a scan, download it first", bytes.name());
        } else {
            (model_path, Content::Scan(source.source))
        };
        Ok(Self { name, path, content })
    }
}

pub(super) fn to_url(path: &str) -> String {
    utf8_percent_encode(path, ESCAPED).to_string()
}

/// A name that any host and file system can hold, and that no other entry has, in any letter case.
fn free_stem(name: &str, taken: &mut HashSet<String>) -> String {
    let is_safe = |letter: char| letter.is_alphanumeric() || "-_.".contains(letter);
    let safe: String = name.chars().map(|letter| if is_safe(letter) { letter } else { '-' }).collect();
    // Some hosts hide names that start with a full stop or an underscore.
    let trimmed = safe[..safe.floor_char_boundary(LONGEST_STEM_BYTES)].trim_matches(['-', '_', '.']);
    let plain = if trimmed.is_empty() { "model" } else { trimmed };
    let mut stem = plain.to_owned();
    for number in 2.. {
        if taken.insert(stem.to_lowercase()) {
            break;
        }
        stem = format!("{plain}-{number}");
    }
    stem
}
