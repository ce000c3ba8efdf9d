//! `patchtree publish`: a folder for any static host.

mod folder;
mod scene;
pub(crate) mod site;

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use patchtree::Model;
use patchtree::format::part_suffix;
use patchtree_web::Page;

use crate::console::{self, UsageError};
use crate::describe::Texts;
use crate::interrupt::{self, Stoppable};
use crate::source::Source;
use crate::units::{format_bytes, parse_bytes};
use crate::verify;
use folder::Folder;
use site::{Content, Inputs, Site};

/// Write a folder that shows models in a browser, from any static host
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  patchtree publish scan.ptree -o site\n  \
    patchtree publish scan.ply -o site --title \"Amphora\" --max-file-size 25M\n  \
    patchtree publish hall.glb -o site\n\n\
    Publishing to the same folder again replaces the site. Files of your own there are kept.")]
pub(crate) struct PublishArgs {
    /// The folder to write
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Cut models into parts of at most this size, such as 25M
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    max_file_size: Option<u64>,
    /// Replace files that are in the way, even if publish did not write them
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten, next_help_heading = "Description, for every model")]
    texts: Texts,
}

pub(crate) fn run(args: PublishArgs) -> Result<()> {
    let site = Site::plan(&args.inputs)?;
    if site.page == Page::Scenes && !args.texts.is_empty() {
        return Err(UsageError("a glTF scene takes no description; --as-scan bakes a model that does".into()).into());
    }
    let stop = interrupt::watch()?;
    let mut folder = Folder::open(&args.output, args.force, site.input_files(&args.output))?;
    let cannot_write = |path: &str| format!("cannot write {}", args.output.join(path).display());
    for (path, bytes) in site.page_files() {
        folder.create(path).and_then(|mut file| file.write_all(&bytes)).with_context(|| cannot_write(path))?;
    }
    // A refusal should not wait for a long bake.
    folder.check()?;

    for entry in &site.entries {
        let model = match &entry.content {
            Content::Model(source) => {
                folder.allow_rewriting(&entry.path, source);
                source.open()?
            }
            Content::Scan(scan) => site.bake(scan, folder.staging(), stop)?,
            Content::Scene { files, faults } => {
                faults.first().map_or(Ok(()), |fault| Err(anyhow::anyhow!(console::describe(fault))))?;
                for (path, source) in files {
                    copy(source, &mut folder, path, args.max_file_size).with_context(|| cannot_write(path))?;
                }
                continue;
            }
        };
        write_model(&model, &mut folder, &entry.path, &args).with_context(|| cannot_write(&entry.path))?;
    }

    let lengths = folder.lengths()?;
    folder.commit()?;
    let too_large = lengths.iter().filter(|(_, length)| args.max_file_size.is_some_and(|most| *length > most));
    if let Some((path, length)) = too_large.max_by_key(|(_, length)| length) {
        console::warn(format_args!("the page's own files cannot be cut, and {path} takes {}", format_bytes(*length)));
    }
    let size = format_bytes(lengths.iter().map(|(_, length)| length).sum());
    let mut rows = vec![("site", format!("{}: {} files, {size}", args.output.display(), lengths.len()))];
    rows.extend(site.entries.iter().map(|entry| ("shows", entry.path.clone())));
    console::print_rows(&rows)?;
    console::note("Upload the folder to any web server, and open its index.html there.");
    Ok(())
}

fn write_model(model: &Model, folder: &mut Folder, path: &str, args: &PublishArgs) -> Result<()> {
    let description = args.texts.applied_to(&model.header().description);
    let texts_bytes: usize = description.iter().map(|(key, text)| key.len() + text.len() + 10).sum();
    let most_bytes = model.summary().file_bytes + texts_bytes as u64;
    let part_bytes = args.max_file_size.filter(|&most| most_bytes > most);
    let (file, room) = (folder.create(path)?, part_bytes.unwrap_or(u64::MAX));
    let out = Stoppable(PartWriter { folder, path, part_bytes: room, number: 0, file, room });
    match part_bytes {
        Some(length) => model.write_for_parts(&description, length, out).context("with this --max-file-size")?,
        None => model.write_with_description(&description, out)?,
    }
    // Checking the copy fetches a URL only once. The source is checked only to name it in the error.
    let check = |model: &Model| verify::check_sums(model);
    check(&Source::file(folder.staging().join(path)).open()?).or_else(|error| check(model).and(Err(error)))
}

/// Cuts what is written into parts.
struct PartWriter<'a> {
    folder: &'a mut Folder,
    path: &'a str,
    part_bytes: u64,
    number: u64,
    file: File,
    room: u64,
}

impl Write for PartWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.room == 0 && !bytes.is_empty() {
            self.number += 1;
            self.file = self.folder.create(&format!("{}{}", self.path, part_suffix(self.number)))?;
            self.room = self.part_bytes;
        }
        let written = self.file.write(&bytes[..self.room.min(bytes.len() as u64) as usize])?;
        self.room -= written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn copy(source: &Source, folder: &mut Folder, path: &str, most_bytes: Option<u64>) -> Result<()> {
    let (bytes, mut out) = (source.open_bytes()?, Stoppable(folder.create(path)?));
    let (mut block, mut copied) = (vec![0; 4 << 20], 0);
    loop {
        let got = bytes.read_at(copied, &mut block).with_context(|| bytes.name().to_owned())?;
        copied += got as u64;
        ensure!(
            most_bytes.is_none_or(|most| copied <= most),
            "{} is over --max-file-size, and a scene's files cannot be cut: `patchtree glb --storage sibling-file` makes smaller ones, and --as-scan bakes a model that can be",
            bytes.name()
        );
        out.write_all(&block[..got])?;
        if got < block.len() {
            return Ok(());
        }
    }
}
