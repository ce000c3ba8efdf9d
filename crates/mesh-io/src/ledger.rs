//! Telling the files that we wrote from the user's.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Component, Path, PathBuf};

use twox_hash::XxHash3_64;

use crate::{Error, ErrorKind, OutputFile};

/// A hidden file that lists, with checksums, the files in its folder and below that were written under names that the
/// user did not give. Only those may be replaced later, and only while they are unedited.
#[derive(Debug)]
pub struct Ledger {
    path: PathBuf,
    /// By each file's path from the ledger's folder.
    checksums: BTreeMap<String, String>,
}

/// Whose the thing at a path is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// Nothing is there.
    Nobody,
    /// The ledger lists it as it is.
    Patchtree,
    /// It is not listed, or was edited since.
    User,
}

impl Ledger {
    /// Reads the ledger at `path`, or starts an empty one. Fails if something else is there.
    pub fn open(path: PathBuf) -> Result<Self, Error> {
        let Ok(found) = path.symlink_metadata() else { return Ok(Self { path, checksums: BTreeMap::new() }) };
        let text =
            if found.is_file() { fs::read(&path).map_err(|error| Error::io(&path, &error))? } else { Vec::new() };
        let mut checksums: BTreeMap<String, String> = serde_json::from_slice(&text).map_err(|_| in_the_way(&path))?;
        // The ledger may have come with a stranger's files.
        checksums.retain(|name, _| Path::new(name).components().all(|part| matches!(part, Component::Normal(_))));
        Ok(Self { path, checksums })
    }

    /// Where the ledger is kept.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path of the file that the ledger calls `name`.
    pub fn path_of(&self, name: &str) -> PathBuf {
        self.path.with_file_name(name)
    }

    /// The files that it lists, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.checksums.keys().map(String::as_str)
    }

    /// Whose the file `name` is. This reads all of a file that is listed.
    pub fn owner(&self, name: &str) -> Owner {
        let path = self.path_of(name);
        let is_unedited = |listed: &String| checksum_of(&path).is_ok_and(|found| found == *listed);
        match path.symlink_metadata() {
            Err(_) => Owner::Nobody,
            Ok(found) if found.is_file() && self.checksums.get(name).is_some_and(is_unedited) => Owner::Patchtree,
            Ok(_) => Owner::User,
        }
    }

    /// Fails if `name` is the user's.
    pub fn check_replaceable(&self, name: &str) -> Result<(), Error> {
        if self.owner(name) == Owner::User { Err(in_the_way(&self.path_of(name))) } else { Ok(()) }
    }

    /// Lists `name` with the content that it has now.
    pub fn add(&mut self, name: &str) -> Result<(), Error> {
        let path = self.path_of(name);
        self.insert(name, checksum_of(&path).map_err(|error| Error::io(&path, &error))?);
        Ok(())
    }

    /// The checksum of the file at `path`, as a ledger would list it.
    pub fn checksum(path: &Path) -> io::Result<String> {
        checksum_of(path)
    }

    /// Lists `name` with the checksum of a file that is about to take its place.
    pub fn insert(&mut self, name: &str, checksum: String) {
        self.checksums.insert(name.into(), checksum);
    }

    /// Takes `name` off the list, which makes the file the user's.
    pub fn forget(&mut self, name: &str) {
        self.checksums.remove(name);
    }

    /// Writes the ledger, or removes it if it lists nothing.
    pub fn save(&self) -> Result<(), Error> {
        let failed = |error| Error::io(&self.path, &error);
        if self.checksums.is_empty() {
            return if self.path.exists() { fs::remove_file(&self.path).map_err(failed) } else { Ok(()) };
        }
        let mut file = OutputFile::create(&self.path)?;
        writeln!(file, "{:#}", serde_json::json!(self.checksums)).map_err(failed)?;
        file.commit()
    }
}

pub(crate) fn in_the_way(path: &Path) -> Error {
    let cause = "this file is in the way, and was not written for this output or was edited since; \
                 move it, or name another output";
    Error::new(path, ErrorKind::Io(io::ErrorKind::AlreadyExists), cause)
}

/// The hash of each block and of the hash before it, in turn. Published sites hold these, so it must not change.
pub(crate) fn checksum_of(path: &Path) -> io::Result<String> {
    const BLOCK_BYTES: u64 = 1 << 20;
    // Opening a named pipe would wait for ever.
    if !path.is_file() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let file = File::open(path)?;
    let mut block = Vec::new();
    let mut sum = 0u64;
    while (&file).take(BLOCK_BYTES).read_to_end(&mut block)? > 0 {
        block.extend(sum.to_le_bytes());
        sum = XxHash3_64::oneshot(&block);
        block.clear();
    }
    Ok(format!("{sum:016x}"))
}
