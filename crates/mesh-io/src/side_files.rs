//! The files that go with an output, such as its material library, its images and its `.prj` file.
//!
//! The user names only the output, so these must never take the place of a file of theirs. Each output has a
//! [`Ledger`] of them. They wait in a temporary folder until all are complete, and then move in with the output.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::ledger::{checksum_of, in_the_way};
use crate::{Error, Ledger, OutputFile, Owner, Temporary};

const LEDGER_SUFFIX: &str = ".patchtree.json";

/// The longest name that common file systems take.
const LONGEST_NAME_BYTES: usize = 255;

/// The side files of one output, as they are written. Names are paths from the output's folder, with slashes.
#[derive(Debug)]
pub struct SideFiles {
    output: PathBuf,
    ledger: Ledger,
    waiting: Option<Temporary>,
    names: Vec<String>,
}

impl SideFiles {
    /// Starts an empty set for `output`. Nothing is written yet.
    pub fn beside(output: &Path) -> Result<Self, Error> {
        let mut name = OsString::from(".");
        let own_name = output.file_name().unwrap_or_default();
        if own_name.len() + LEDGER_SUFFIX.len() < LONGEST_NAME_BYTES {
            name.push(own_name);
        } else {
            name.push(format!("{:016x}", twox_hash::XxHash3_64::oneshot(own_name.as_encoded_bytes())));
        }
        name.push(LEDGER_SUFFIX);
        let ledger = Ledger::open(output.with_file_name(name))?;
        Ok(Self { output: output.into(), ledger, waiting: None, names: Vec::new() })
    }

    /// The side files that were last put in place for this output.
    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// The start of names that any format can quote: the output's own stem made plain, and numbered if need be.
    /// `names_for` gives the files and folders that a stem would need, none of which may be the user's.
    pub fn free_stem(&self, names_for: impl Fn(&str) -> Vec<String>) -> String {
        // Readers take a space for the end of a name, # for a comment, and a leading hyphen for an option.
        let stem = self.output.file_stem().unwrap_or_default().to_string_lossy();
        let plain = stem.trim_start_matches('-').replace(|c: char| !c.is_alphanumeric() && !"-.".contains(c), "_");
        let mut stem = plain.clone();
        let mut number = 1;
        while !names_for(&stem).iter().all(|name| self.is_free(name)) {
            number += 1;
            stem = format!("{plain}-{number}");
        }
        stem
    }

    fn is_free(&self, name: &str) -> bool {
        let path = self.ledger.path_of(name);
        if !path.symlink_metadata().is_ok_and(|found| found.is_dir()) {
            return self.ledger.owner(name) != Owner::User;
        }
        // File browsers leave hidden files in any folder that they show.
        let is_harmless = |file: &str| file.starts_with('.') || self.is_free(&format!("{name}/{file}"));
        let Ok(entries) = fs::read_dir(path) else { return false };
        entries.flatten().all(|entry| is_harmless(&entry.file_name().to_string_lossy()))
    }

    /// Starts a side file.
    pub fn create(&mut self, name: &str) -> io::Result<File> {
        let waiting = match &self.waiting {
            Some(waiting) => waiting,
            None => self.waiting.insert(Temporary::folder_in(self.output.parent().unwrap_or(Path::new("")))?),
        };
        let file = File::create_new(waiting.path().join(self.names.len().to_string()))?;
        self.names.push(name.into());
        Ok(file)
    }

    /// Adds a whole side file.
    pub fn add(&mut self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        let written = self.create(name).and_then(|mut file| file.write_all(bytes));
        written.map_err(|error| Error::io(&self.ledger.path_of(name), &error))
    }

    /// Leaves a file of the earlier output where it is, as the user's.
    pub(crate) fn give_up(&mut self, name: &str) {
        self.ledger.forget(name);
    }

    /// Puts the side files and then `output` in place, and removes side files that only the earlier output needed.
    /// If a file of the user's is in the way, and differs from the new one, nothing changes.
    pub fn commit(mut self, mut output: OutputFile) -> Result<(), Error> {
        // A full disk should show before anything is replaced.
        output.complete()?;
        let moves = self.plan_moves()?;
        let unused = self.unused();

        let _together = Temporary::delay_removal();
        for (name, _, checksum) in &moves {
            self.ledger.insert(name, checksum.clone());
        }
        for name in self.disowned() {
            self.ledger.forget(&name);
        }
        self.ledger.save()?;
        for (name, waiting, _) in &moves {
            let target = self.ledger.path_of(name);
            let folder = target.parent().map_or(Ok(()), fs::create_dir_all);
            folder.and_then(|()| fs::rename(waiting, &target)).map_err(|error| Error::io(&target, &error))?;
        }
        for name in &unused {
            self.remove(name)?;
        }
        output.commit()
    }

    /// Each new file that must move in: its name, where it waits, and its checksum.
    fn plan_moves(&mut self) -> Result<Vec<(String, PathBuf, String)>, Error> {
        let Some(waiting) = &self.waiting else { return Ok(Vec::new()) };
        let mut moves = Vec::new();
        for (number, name) in self.names.iter().enumerate() {
            let path = waiting.path().join(number.to_string());
            let target = self.ledger.path_of(name);
            let checksum = checksum_of(&path).map_err(|error| Error::io(&target, &error))?;
            if let Some(file) = target.ancestors().skip(1).find(|folder| folder.is_file()) {
                return Err(in_the_way(file));
            }
            if self.ledger.owner(name) != Owner::User {
                moves.push((name.clone(), path, checksum));
            } else if checksum_of(&target).is_ok_and(|theirs| theirs == checksum) {
                self.ledger.forget(name);
            } else {
                return Err(in_the_way(&target));
            }
        }
        Ok(moves)
    }

    /// The earlier output's files that the new one lacks.
    fn disowned(&self) -> Vec<String> {
        let current: BTreeSet<&str> = self.names.iter().map(String::as_str).collect();
        self.ledger.names().filter(|name| !current.contains(name)).map(String::from).collect()
    }

    /// Those of them that can go. An edited library may need the images beside it, so then only a `.prj` file goes.
    fn unused(&self) -> Vec<String> {
        let mut names = self.disowned();
        let is_any_edited = names.iter().any(|name| self.ledger.owner(name) == Owner::User);
        names.retain(|name| self.ledger.owner(name) == Owner::Patchtree && (!is_any_edited || name.ends_with(".prj")));
        names
    }

    fn remove(&self, name: &str) -> Result<(), Error> {
        let path = self.ledger.path_of(name);
        fs::remove_file(&path).map_err(|error| Error::io(&path, &error))?;
        for folder in path.ancestors().skip(1).take(name.matches('/').count()) {
            // This fails, as it should, while the folder holds anything.
            let _ = fs::remove_dir(folder);
        }
        Ok(())
    }
}
