//! Changes a model's title, credit and the like, without a new bake.

use std::path::Path;

use patchtree::{Description, Model};
use patchtree_mesh_io::{Format, OutputFile};

use crate::error::Within;
use crate::{Context, Error, Result, Source};

/// The keys that [`Changes`] can set, in the order of its fields.
pub const KEYS: [&str; 5] =
    [Description::TITLE, Description::CREDIT, Description::LICENCE, Description::UNITS, Description::UP];

/// Changes to a description. None leaves an entry as it is, and an empty text removes it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// The model's title.
    pub title: Option<String>,
    /// Who made it.
    pub credit: Option<String>,
    /// Its licence.
    pub licence: Option<String>,
    /// Its unit of length, such as `m` or `mm`.
    pub units: Option<String>,
    /// The axis that points up: `x`, `y`, `z`, `-x`, `-y` or `-z`.
    pub up: Option<String>,
}

impl Changes {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// A copy of `description` with these changes.
    pub fn applied_to(&self, description: &Description) -> Description {
        let mut changed = description.clone();
        for (key, text) in KEYS.into_iter().zip([&self.title, &self.credit, &self.licence, &self.units, &self.up]) {
            if let Some(text) = text {
                changed.set(key, text);
            }
        }
        changed
    }
}

/// Gives the model's description after `changes`. With an `output` it writes a copy in one piece, and otherwise it
/// rewrites the source, if anything differs.
pub fn describe(source: &Source, changes: &Changes, output: Option<&Path>, context: &Context) -> Result<Description> {
    if output.is_none() && !changes.is_empty() {
        if source.url().is_some() {
            return Err(Error::NeedsOutput { what: "a URL" });
        }
        if OutputFile::is_stream(source.location()) {
            return Err(Error::NeedsOutput { what: "a pipe" });
        }
    }
    let model = source.open(context)?;
    let description = changes.applied_to(&model.header().description);
    if let Some(output) = output {
        if let Some(format) = Format::from_extension(output) {
            return Err(Error::Options(format!("{}: describe does not write {format}", output.display())));
        }
        source.check_output(output).or_else(|_| check_in_one_piece(&model, output))?;
        write(&model, &description, output, context)?;
    } else if description != model.header().description {
        check_in_one_piece(&model, source.location())?;
        write(&model, &description, source.location(), context)?;
    }
    Ok(description)
}

/// A header of another length moves the bytes of every part, and several files cannot be replaced as one.
fn check_in_one_piece(model: &Model, path: &Path) -> Result<()> {
    let is_whole = path.metadata().is_ok_and(|file| file.len() == model.summary().file_bytes);
    if is_whole { Ok(()) } else { Err(Error::InParts { name: model.name().into() }) }
}

fn write(model: &Model, description: &Description, output: &Path, context: &Context) -> Result<()> {
    let mut out = OutputFile::create(output)?;
    let written = context.write_cancellably(&mut out, |out| model.write_with_description(description, out));
    written.within(|| format!("cannot write {}", output.display()))?;
    Ok(out.commit()?)
}
