//! The folder of a site, which may hold files of the user's too.
//!
//! A new site is written in full beside the old one before any file moves. A record of what was written, with checksums,
//! tells the files that a later run may replace or remove from those that the user has added or edited.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use patchtree::format::checksum;
use patchtree_mesh_io::OutputFile;
use tempfile::TempDir;

use crate::interrupt;

const RECORD: &str = ".patchtree-site.json";

/// The checksum of each file, by its path from the site's root.
type Record = BTreeMap<String, String>;

pub(super) struct Folder {
    root: PathBuf,
    replace_any: bool,
    written_before: Record,
    staged: Vec<String>,
    staging: TempDir,
    // After `staging`, which must be dropped first.
    _created: CreatedFolders,
}

/// Folders that did not exist before, the deepest first. They are removed again if they stay empty.
struct CreatedFolders(Vec<PathBuf>);

impl Drop for CreatedFolders {
    fn drop(&mut self) {
        let _ = self.0.iter().try_for_each(fs::remove_dir);
    }
}

/// What is at a path in the folder.
#[derive(PartialEq)]
enum Owner {
    Nobody,
    Site,
    User,
}

impl Folder {
    pub fn open(root: &Path, replace_any: bool) -> Result<Self> {
        let missing = root.ancestors().take_while(|folder| !folder.exists());
        let _created = CreatedFolders(missing.map(PathBuf::from).collect());
        let staging =
            fs::create_dir_all(root).and_then(|()| tempfile::Builder::new().prefix(".patchtree-").tempdir_in(root));
        let staging = staging.with_context(|| format!("{}: cannot write in the folder", root.display()))?;
        let record = fs::read(root.join(RECORD)).ok().and_then(|text| serde_json::from_slice(&text).ok());
        let mut written_before: Record = record.unwrap_or_default();
        written_before.retain(|path, _| Path::new(path).components().all(|part| matches!(part, Component::Normal(_))));
        Ok(Self { root: root.into(), replace_any, written_before, staged: Vec::new(), staging, _created })
    }

    /// Where the new site is until it is complete.
    pub fn staging(&self) -> &Path {
        self.staging.path()
    }

    /// Starts a file of the new site.
    pub fn create(&mut self, path: &str) -> io::Result<File> {
        let staged = self.staging().join(path);
        staged.parent().map_or(Ok(()), fs::create_dir_all)?;
        let file = File::create_new(staged)?;
        self.staged.push(path.into());
        Ok(file)
    }

    /// Each file of the new site so far, with its length.
    pub fn lengths(&self) -> io::Result<Vec<(String, u64)>> {
        self.staged.iter().map(|path| Ok((path.clone(), self.staging().join(path).metadata()?.len()))).collect()
    }

    /// Fails if a file of the new site would take the place of one of the user's. Otherwise gives those to move in,
    /// which leaves out any that the user has an equal of.
    pub fn check(&self) -> Result<Record> {
        let mut record = Record::new();
        for path in &self.staged {
            let (target, sum) = (self.root.join(path), checksum_of(&self.staging().join(path))?);
            let mut folders = Path::new(path).ancestors().skip(1).map(|folder| self.root.join(folder));
            let blocking = folders.find(|folder| folder.symlink_metadata().is_ok() && !folder.is_dir());
            let blocking = blocking.or(target.is_dir().then(|| target.clone()));
            ensure!(blocking.is_none(), "{}: this is in the way of {path}", blocking.unwrap_or_default().display());
            if self.owner(path) == Owner::User {
                if checksum_of(&target).is_ok_and(|theirs| theirs == sum) {
                    continue;
                }
                ensure!(
                    self.replace_any,
                    "{}: publish did not write this file, or it was edited since: move it, choose another folder, or replace it with --force",
                    target.display()
                );
            }
            record.insert(path.clone(), sum);
        }
        Ok(record)
    }

    /// Moves the new site in, and removes what is left of the old one.
    pub fn commit(self) -> Result<()> {
        let record = self.check()?;
        let is_stale = |path: &&String| !record.contains_key(*path) && !self.staged.contains(path);
        let stale = self.written_before.keys().filter(is_stale).filter(|path| self.owner(path) == Owner::Site);
        let stale: Vec<_> = stale.collect();
        let mut record_file = OutputFile::create(self.root.join(RECORD))?;
        record_file.write_all(&serde_json::to_vec_pretty(&record)?)?;
        for path in record.keys() {
            File::options().write(true).open(self.staging().join(path))?.sync_data()?;
        }
        interrupt::check()?;

        // Models go first, so that a page never lists one that is not there.
        for path in self.staged.iter().rev().filter(|path| record.contains_key(*path)) {
            let target = self.root.join(path);
            let moved = target.parent().map_or(Ok(()), fs::create_dir_all);
            let moved = moved.and_then(|()| fs::rename(self.staging().join(path), &target));
            moved.with_context(|| format!("{}: cannot put the file in place", target.display()))?;
        }
        for path in stale {
            let target = self.root.join(path);
            fs::remove_file(&target).with_context(|| format!("{}: cannot remove the old file", target.display()))?;
            let folders = Path::new(path).ancestors().skip(1).filter(|folder| !folder.as_os_str().is_empty());
            let _ = folders.map(|folder| self.root.join(folder)).try_for_each(fs::remove_dir);
        }
        Ok(record_file.commit()?)
    }

    fn owner(&self, path: &str) -> Owner {
        let target = self.root.join(path);
        let is_unchanged = |sum: &String| checksum_of(&target).is_ok_and(|found| found == *sum);
        match target.symlink_metadata() {
            Err(_) => Owner::Nobody,
            Ok(file) if file.is_file() && self.written_before.get(path).is_some_and(is_unchanged) => Owner::Site,
            Ok(_) => Owner::User,
        }
    }
}

/// The checksum of each block and of the checksum before it, in turn.
fn checksum_of(path: &Path) -> io::Result<String> {
    const BLOCK_BYTES: u64 = 1 << 20;
    // Opening a named pipe would wait for ever.
    if !path.is_file() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let (file, mut block, mut sum) = (File::open(path)?, Vec::new(), 0u64);
    while (&file).take(BLOCK_BYTES).read_to_end(&mut block)? > 0 {
        block.extend(sum.to_le_bytes());
        sum = checksum(&block);
        block.clear();
    }
    Ok(format!("{sum:016x}"))
}
