//! The fallback for a server that ignores ranges: one pass over the file, kept on disk.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use ureq::{Body, BodyReader};

use super::fault::Fault;
use crate::source::file::fill_at;

/// As much of a file as has been needed so far, and the reply that the rest will come from.
#[derive(Default)]
pub(super) struct Download {
    spool: Option<File>,
    kept: u64,
    complete: bool,
    reply: Option<Reply>,
}

struct Reply {
    body: BodyReader<'static>,
    position: u64,
    length: Option<u64>,
}

impl Download {
    /// `request` is called if there is no open reply: at first, and after one has broken off.
    pub fn read_at(
        &mut self,
        offset: u64,
        buffer: &mut [u8],
        request: impl FnOnce() -> Result<Body, Fault>,
    ) -> Result<usize, Fault> {
        let end = offset + buffer.len() as u64;
        let spool = match &mut self.spool {
            Some(spool) => spool,
            none => none.insert(tempfile::tempfile().map_err(cannot_keep)?),
        };
        if self.kept < end && !self.complete {
            let mut reply = match self.reply.take() {
                Some(reply) => reply,
                None => request().map(|body| Reply {
                    length: body.content_length(),
                    body: body.into_reader(),
                    position: 0,
                })?,
            };
            spool.seek(SeekFrom::Start(self.kept)).map_err(cannot_keep)?;
            let mut chunk = vec![0; 64 << 10];
            while self.kept < end && !self.complete {
                let expected = reply.length.unwrap_or(end);
                let count = reply.body.read(&mut chunk).map_err(|e| Fault::short(reply.position, expected, Some(e)))?;
                let known = (self.kept - reply.position).min(count as u64) as usize;
                spool.write_all(&chunk[known..count]).map_err(cannot_keep)?;
                reply.position += count as u64;
                self.kept = self.kept.max(reply.position);
                self.complete = count == 0;
            }
            self.reply = Some(reply);
        }
        fill_at(spool, offset, buffer).map_err(cannot_keep)
    }
}

fn cannot_keep(error: io::Error) -> Fault {
    Fault::lasting(format!("cannot keep the download in {}: {error}", std::env::temp_dir().display()))
}
