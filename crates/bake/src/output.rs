//! The last step: number the patches, and copy their payloads into the file, coarse first.

use std::path::Path;

use patchtree::format::Writer;
use patchtree::{Header, Summary};
use patchtree_mesh_io::OutputFile;

use crate::records::Stored;
use crate::work::parts::PartReader;
use crate::work::runner::Runner;
use crate::{Error, Stage};

/// `levels` has the finest first.
pub(crate) fn write(runner: &Runner<'_>, path: &Path, header: Header, levels: Vec<Stored>) -> Result<Summary, Error> {
    let (mut patches, mut files) = (Vec::new(), Vec::new());
    for (level, stored) in levels.into_iter().enumerate().rev() {
        let first = patches.len();
        for (number, held) in stored.files.into_iter().enumerate() {
            files.push((Stored::file_name(level as u32, number), held.len()));
            patches.extend(held);
        }
        let first_child = patches.len() as u32;
        patches[first..].iter_mut().flat_map(|patch| &mut patch.groups).for_each(|group| group.child += first_child);
    }
    runner.tracker.begin(Stage::Write, None, patches.iter().map(|patch| patch.payload_bytes()).sum());

    let failed = |error: patchtree::Error| Error::io(path, "write the output", std::io::Error::other(error));
    let mut writer = Writer::new(OutputFile::create(path)?, header, patches).map_err(failed)?;
    let mut buffer = Vec::new();
    for (name, count) in files {
        let mut file = PartReader::open(runner.store, &name)?;
        for part in 0..count {
            let payload = file.read(part, &mut buffer)?;
            writer.write_payload(payload).map_err(failed)?;
            runner.tracker.advance(payload.len() as u64);
        }
        runner.tracker.check()?;
    }
    let summary = writer.summary().clone();
    writer.finish().map_err(failed)?.commit()?;
    Ok(summary)
}
