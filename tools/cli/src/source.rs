//! The SOURCE argument, and decoding its patches a batch at a time.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use patchtree::format::part_suffix;
use patchtree::source::{FileSource, HttpOptions, HttpSource, is_url};
use patchtree::{ByteSource, Cut, DecodedPatch, Model, PatchId};
use patchtree_codec::MeshPatch;

use crate::console::{self, UsageError};
use crate::{input, interrupt};

/// A baked model to read.
#[derive(clap::Args, Clone)]
pub(crate) struct Source {
    /// A .ptree file, or its http(s) URL
    #[arg(value_name = "SOURCE")]
    pub source: PathBuf,
    #[command(flatten)]
    pub access: Access,
}

/// What a server needs before it gives a file.
#[derive(clap::Args, Clone, Default)]
pub(crate) struct Access {
    /// A header for each request to a URL, such as "Authorization: Bearer TOKEN"
    #[arg(long = "header", value_name = "NAME:VALUE", value_parser = parse_header)]
    headers: Vec<(String, String)>,
}

impl Source {
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { source: path.into(), access: Access::default() }
    }

    /// Opens the model for plain reads, since the pages of a memory map would count against `--memory`.
    pub fn open(&self) -> Result<Model> {
        self.open_by(Model::from_source, Model::from_source)
    }

    /// Opens a model that may be cut off.
    pub fn open_partial(&self) -> Result<Model> {
        self.open_by(Model::from_partial_source, Model::from_partial_source)
    }

    /// Opens the model so that reading it again costs nothing: a file is mapped, and a URL is downloaded.
    pub fn open_in_memory(&self) -> Result<Model> {
        if self.url().is_none() && input::pipe_copy(&self.source)?.is_none() {
            return Ok(Model::open(&self.source)?);
        }
        let (remote, mut bytes) = (self.open()?, Vec::new());
        remote.write_with_description(&remote.header().description, &mut bytes)?;
        Ok(Model::from_bytes(remote.name(), bytes)?)
    }

    /// Opens a file of any kind.
    pub fn open_bytes(&self) -> Result<Arc<dyn ByteSource>> {
        Ok(match self.remote()? {
            Some(remote) => Arc::new(remote),
            None => Arc::new(self.open_file()?),
        })
    }

    pub fn url(&self) -> Option<&str> {
        self.source.to_str().filter(|text| is_url(text))
    }

    /// The file on its server, if it is on one.
    pub fn remote(&self) -> Result<Option<HttpSource>> {
        let mut options = HttpOptions::default();
        options.headers.clone_from(&self.access.headers);
        Ok(self.url().map(|url| HttpSource::new(url, options)).transpose()?)
    }

    fn open_file(&self) -> Result<FileSource> {
        Ok(match input::pipe_copy(&self.source)? {
            Some(copy) => FileSource::open(copy.path())?.named(self.source.display().to_string()),
            None => FileSource::open(&self.source)?,
        })
    }

    fn open_by(
        &self,
        from_file: fn(FileSource) -> patchtree::Result<Model>,
        from_url: fn(HttpSource) -> patchtree::Result<Model>,
    ) -> Result<Model> {
        let Some(remote) = self.remote()? else { return Ok(from_file(self.open_file()?)?) };
        let model = from_url(remote)?;
        model.source().warning().into_iter().for_each(console::warn);
        Ok(model)
    }

    /// The files that the model is read from, links resolved: its own and those of any later parts.
    pub fn files(&self) -> Vec<PathBuf> {
        let part = |number| {
            let mut path = self.source.clone();
            path.as_mut_os_string().push(part_suffix(number));
            path.canonicalize().ok()
        };
        (0..).map_while(part).collect()
    }

    /// Refuses an output that would replace the model, or a part of it.
    pub fn check_output(&self, output: &Path) -> Result<()> {
        if output.is_file() && output.canonicalize().is_ok_and(|target| self.files().contains(&target)) {
            return Err(UsageError(format!("{}: the output would replace the source", output.display())).into());
        }
        Ok(())
    }
}

fn parse_header(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once(':').ok_or("expected a name, a colon and a value")?;
    Ok((name.trim().into(), value.trim().into()))
}

/// The word for what a model is made of.
pub(crate) fn primitive_name(model: &Model) -> &'static str {
    model.header().kind.primitives()
}

/// Patches to decode, in the order in which their results are wanted.
pub(crate) struct Batches<'a> {
    pub model: &'a Model,
    pub patches: &'a [PatchId],
    /// The cut that they are drawn in, which may leave out some of one patch's splits.
    pub cut: Option<&'a Cut>,
    /// The most vertices and triangles, together, in a batch of more than one patch.
    pub batch_size: u64,
    /// The progress bar's label.
    pub stage: &'static str,
}

impl Batches<'_> {
    /// Decodes each patch and runs `prepare` on it, on all threads, and hands the results to `consume` in order.
    pub fn run<T: Send>(
        &self,
        prepare: impl Fn(PatchId, MeshPatch) -> Result<T> + Sync,
        consume: impl FnMut(Vec<T>) -> Result<()>,
    ) -> Result<()> {
        self.run_decoded(|id, decoded| prepare(id, decoded.to_patch()), consume)
    }

    /// As [`run`](Self::run), for a `prepare` that takes the decoder's own view.
    pub fn run_decoded<T: Send>(
        &self,
        prepare: impl Fn(PatchId, &DecodedPatch<'_>) -> Result<T> + Sync,
        mut consume: impl FnMut(Vec<T>) -> Result<()>,
    ) -> Result<()> {
        let bar = console::progress(self.stage, self.patches.len() as u64);
        let mut rest = self.patches;
        while !rest.is_empty() {
            interrupt::check()?;
            let batch;
            (batch, rest) = rest.split_at(self.next_length(rest)?);
            let results = Mutex::new(BTreeMap::new());
            // Remote reads merge only in rising order.
            let mut rising = batch.to_vec();
            rising.sort_unstable();
            let visit = |id, decoded: &DecodedPatch| {
                let result = prepare(id, decoded);
                results.lock().unwrap_or_else(PoisonError::into_inner).insert(id, result);
                anyhow::Ok(())
            };
            match self.cut {
                Some(cut) => self.model.decode_drawn(cut, &rising, visit)?,
                None => self.model.decode_each(&rising, visit)?,
            }
            let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
            consume(batch.iter().filter_map(|id| results.remove(id)).collect::<Result<_>>()?)?;
            bar.inc(batch.len() as u64);
        }
        Ok(())
    }

    fn next_length(&self, patches: &[PatchId]) -> Result<usize> {
        let mut size = 0;
        for (length, &id) in patches.iter().enumerate() {
            let patch = self.model.patch(id)?;
            size += u64::from(patch.vertices) + u64::from(patch.triangles);
            // Sixteen texels take as much room as one of those.
            size += patch.texture.map_or(0, |texture| u64::from(texture.width) * u64::from(texture.height) / 16);
            if size > self.batch_size {
                return Ok(length.max(1));
            }
        }
        Ok(patches.len())
    }
}
