//! A file that was cut into parts, read as one.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::ByteSource;
use crate::format::part_suffix;
use crate::{Error, ErrorKind, Result};

/// A model may have more parts than a process may have open files.
const MOST_OPEN_FILES: usize = 32;

type Opened = BTreeMap<u64, Arc<dyn ByteSource>>;

pub(crate) struct Parts {
    first: Arc<dyn ByteSource>,
    later: Mutex<Opened>,
    part_bytes: u64,
    file_bytes: u64,
}

impl Parts {
    pub fn new(first: Arc<dyn ByteSource>, part_bytes: u64, file_bytes: u64) -> Self {
        Self { first, later: Mutex::default(), part_bytes, file_bytes }
    }

    /// Checks that every part is there, at its right length. A remote part is checked when it is read.
    pub fn checked(self) -> Result<Self> {
        let count = if self.is_remote() { 1 } else { self.file_bytes.div_ceil(self.part_bytes) };
        for number in 0..count {
            let part = self.part(number)?;
            part.length().map_or(Ok(()), |length| self.check_length(&*part, number, length))?;
        }
        Ok(self)
    }

    fn opened(&self) -> MutexGuard<'_, Opened> {
        self.later.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn part(&self, number: u64) -> Result<Arc<dyn ByteSource>> {
        if number == 0 {
            return Ok(Arc::clone(&self.first));
        }
        let mut opened = self.opened();
        if let Some(part) = opened.get(&number) {
            return Ok(Arc::clone(part));
        }
        if opened.len() >= MOST_OPEN_FILES && !self.is_remote() {
            opened.clear();
        }
        let part = self.first.open_part(&part_suffix(number))?.into();
        Ok(Arc::clone(opened.entry(number).or_insert(part)))
    }

    fn length_of(&self, number: u64) -> u64 {
        self.part_bytes.min(self.file_bytes - number * self.part_bytes)
    }

    fn check_length(&self, part: &dyn ByteSource, number: u64, found: u64) -> Result<()> {
        let (name, expected) = (part.name(), self.length_of(number));
        if found == expected {
            return Ok(());
        }
        let kind = if found < expected { ErrorKind::Truncated } else { ErrorKind::Damaged };
        Err(Error::new(kind, format!("the part {name} has {found} bytes, and should have {expected}")))
    }
}

impl ByteSource for Parts {
    fn name(&self) -> &str {
        self.first.name()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let wanted = self.file_bytes.saturating_sub(offset).min(buffer.len() as u64) as usize;
        let mut filled = 0;
        while filled < wanted {
            let place = offset + filled as u64;
            let (number, within) = (place / self.part_bytes, place % self.part_bytes);
            let length = ((wanted - filled) as u64).min(self.part_bytes - within) as usize;
            let part = self.part(number)?;
            let named = |error: Error| if number == 0 { error } else { error.at(part.name()) };
            let got = part.read_at(within, &mut buffer[filled..][..length]).map_err(named)?;
            // What a part that is cut off still holds is good, for a reader that avoids damage.
            let too_long = part.length().filter(|&found| found > self.length_of(number));
            let short = (got < length).then(|| (within + got as u64).min(part.length().unwrap_or(u64::MAX)));
            too_long.or(short).map_or(Ok(()), |found| self.check_length(&*part, number, found))?;
            filled += length;
        }
        Ok(wanted)
    }

    fn length(&self) -> Option<u64> {
        Some(self.file_bytes)
    }

    fn is_remote(&self) -> bool {
        self.first.is_remote()
    }

    fn warning(&self) -> Option<String> {
        self.first.warning().or_else(|| self.opened().values().find_map(|part| part.warning()))
    }
}
