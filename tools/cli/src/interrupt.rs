//! Ctrl-C as an ordinary failure, so that a command removes or keeps its temporary files as it sees fit.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result};
use signal_hook::consts::{SIGINT, SIGTERM};

static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Gives a flag that the first Ctrl-C from now on sets. The second ends the process at once. Call this only once.
pub(crate) fn watch() -> Result<&'static AtomicBool> {
    register().context("cannot watch for Ctrl-C")?;
    Ok(&STOP)
}

fn register() -> io::Result<()> {
    signal_hook::flag::register_conditional_shutdown(SIGINT, 1, Arc::clone(&STOP))?;
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&STOP))?;
    }
    // With this one caught, passing a limit on file size is a failed write like any other.
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    Ok(())
}

/// Fails once the user has asked to stop.
pub(crate) fn check() -> io::Result<()> {
    // Not `ErrorKind::Interrupted`, which writers take as a reason to try again.
    if STOP.load(Ordering::Relaxed) { Err(io::Error::other("stopped on request")) } else { Ok(()) }
}

/// A writer that fails once the user has asked to stop.
pub(crate) struct Stoppable<W>(pub W);

impl<W: Write> Write for Stoppable<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        check()?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
