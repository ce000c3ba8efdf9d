//! Pipes as input. Readers seek, and a pipe gives its bytes only once, so they are copied to a file first.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use crate::{Error, Temporary};

const BLOCK_BYTES: u64 = 1 << 18;

/// How often a silent pipe's reader asks whether to give up.
const PATIENCE: Duration = Duration::from_millis(50);

/// All that a pipe or device gave, in a temporary file that lasts as long as any clone of this.
///
/// Put it in [`ReadOptions::pipes`](crate::ReadOptions::pipes) to open the pipe's path more than once.
#[derive(Clone, Debug)]
pub struct PipeCopy {
    origin: PathBuf,
    path: PathBuf,
    _folder: Arc<Temporary>,
}

impl PipeCopy {
    /// Whether `path` is a pipe, a socket or a device. It is not opened.
    pub fn is_needed(path: &Path) -> bool {
        path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
    }

    /// Reads the pipe at `origin` to its end, into `temp_dir` or else the system's temporary folder.
    /// Gives up with an error soon after `is_cancelled` says so, even while the pipe is silent.
    pub fn new(origin: &Path, temp_dir: Option<&Path>, is_cancelled: impl Fn() -> bool) -> Result<Self, Error> {
        let parent = temp_dir.map_or_else(std::env::temp_dir, Path::to_owned);
        let cannot_keep = |error: io::Error| {
            let mut error = Error::io(origin, &error);
            error.cause.insert_str(0, &format!("cannot keep a copy of the pipe in {}: ", parent.display()));
            error
        };
        let folder = Temporary::folder_in(&parent).map_err(cannot_keep)?;
        let path = folder.path().join("pipe");
        let mut copy = File::create_new(&path).map_err(cannot_keep)?;

        // Opening and reading can both wait for ever, and nothing portable ends that, so another thread does them.
        let (sender, blocks) = sync_channel(2);
        let pipe = origin.to_owned();
        let reading = std::thread::Builder::new().spawn(move || send_blocks(&pipe, &sender));
        let reading = reading.map_err(|error| Error::io(origin, &error))?;
        loop {
            if is_cancelled() {
                return Err(Error::io(origin, &io::Error::other("stopped on request")));
            }
            match blocks.recv_timeout(PATIENCE) {
                Ok(block) => copy.write_all(&block).map_err(cannot_keep)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        reading.join().expect("reading a pipe does not panic").map_err(|error| Error::io(origin, &error))?;
        Ok(Self { origin: origin.into(), path, _folder: Arc::new(folder) })
    }

    /// The pipe.
    pub fn origin(&self) -> &Path {
        &self.origin
    }

    /// The copy.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

fn send_blocks(path: &Path, sender: &SyncSender<Vec<u8>>) -> io::Result<()> {
    // Some programs give their children a socket as standard input, which cannot be opened by name.
    let mut pipe: Box<dyn Read> =
        if path == Path::new("/dev/stdin") { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    loop {
        let mut block = Vec::with_capacity(BLOCK_BYTES as usize);
        let is_last = (pipe.by_ref().take(BLOCK_BYTES).read_to_end(&mut block)? as u64) < BLOCK_BYTES;
        if sender.send(block).is_err() || is_last {
            return Ok(());
        }
    }
}
