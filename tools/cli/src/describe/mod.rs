//! `patchtree describe`: a model's title, credit and the like, shown or changed.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use patchtree::{Description, Model};
use patchtree_mesh_io::{Format, OutputFile};
use serde_json::{Map, Value};

use crate::console::{self, UsageError};
use crate::interrupt::{self, Stoppable};
use crate::source::Source;

const KEYS: [&str; 5] =
    [Description::TITLE, Description::CREDIT, Description::LICENCE, Description::UNITS, Description::UP];

/// Show or change a model's title, credit, licence, units and up axis, without a new bake
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  patchtree describe scan.ptree\n  \
    patchtree describe scan.ptree --title \"Amphora\" --licence \"CC BY 4.0\" --units mm --up z\n  \
    patchtree describe scan.ptree --credit \"\"\n\nAn empty text removes the entry.")]
pub(crate) struct DescribeArgs {
    #[command(flatten)]
    source: Source,
    /// Write a copy, in one piece, and leave the source as it is
    #[arg(short, long, value_name = "OUT.ptree")]
    output: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten, next_help_heading = "Description")]
    texts: Texts,
}

/// Changes to a description.
#[derive(clap::Args, Default, PartialEq)]
pub(crate) struct Texts {
    /// The model's title
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Who made it
    #[arg(long, value_name = "TEXT")]
    credit: Option<String>,
    /// Its licence
    #[arg(long, value_name = "TEXT", alias = "license")]
    licence: Option<String>,
    /// Its unit of length, such as m or mm
    #[arg(long, value_name = "UNIT")]
    units: Option<String>,
    /// The axis that points up: x, y, z, -x, -y or -z
    #[arg(long, value_name = "AXIS", value_parser = parse_axis, allow_hyphen_values = true)]
    up: Option<String>,
}

impl Texts {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn applied_to(&self, description: &Description) -> Description {
        let mut changed = description.clone();
        for (key, text) in KEYS.into_iter().zip([&self.title, &self.credit, &self.licence, &self.units, &self.up]) {
            text.iter().for_each(|text| changed.set(key, text));
        }
        changed
    }
}

fn parse_axis(text: &str) -> Result<String, &'static str> {
    let axis = text.to_ascii_lowercase();
    let is_known = ["", "x", "y", "z", "-x", "-y", "-z"].contains(&axis.as_str());
    if is_known { Ok(axis) } else { Err("expected x, y, z, -x, -y or -z") }
}

pub(crate) fn run(args: DescribeArgs) -> Result<()> {
    if args.output.is_none() && !args.texts.is_empty() && args.source.url().is_some() {
        return Err(UsageError("a URL cannot be changed in place: name a file for the copy with -o".into()).into());
    }
    if args.output.is_none() && !args.texts.is_empty() && OutputFile::is_stream(&args.source.source) {
        return Err(UsageError("a pipe cannot be changed in place: name a file for the copy with -o".into()).into());
    }
    let model = args.source.open()?;
    let description = args.texts.applied_to(&model.header().description);
    if let Some(output) = &args.output {
        if let Some(format) = Format::from_extension(output) {
            return Err(UsageError(format!("{}: describe does not write {format}", output.display())).into());
        }
        args.source.check_output(output).or_else(|_| check_in_one_piece(&model, output))?;
        console::keep_clear_of(output);
        write(&model, &description, output)?;
    } else if description != model.header().description {
        check_in_one_piece(&model, &args.source.source)?;
        write(&model, &description, &args.source.source)?;
    }

    if args.json {
        let object: Map<_, _> = description.iter().map(|(key, text)| (key.into(), text.into())).collect();
        return console::print(format_args!("{:#}", Value::Object(object)));
    }
    let known = KEYS.map(|key| (key, description.get(key).unwrap_or("(not set)")));
    let rows = known.into_iter().chain(description.iter().filter(|(key, _)| !KEYS.contains(key)));
    console::print_rows(&rows.map(|(key, text)| (key, text.to_owned())).collect::<Vec<_>>())
}

/// A header of another length moves the bytes of every part, and several files cannot be replaced as one.
fn check_in_one_piece(model: &Model, path: &Path) -> Result<()> {
    ensure!(
        path.metadata().is_ok_and(|file| file.len() == model.summary().file_bytes),
        "{}: a file in parts cannot be changed in place: give the texts to `patchtree publish`, or write a joined copy with -o",
        model.name()
    );
    Ok(())
}

fn write(model: &Model, description: &Description, output: &Path) -> Result<()> {
    interrupt::watch()?;
    let mut out = OutputFile::create(output)?;
    let written = model.write_with_description(description, Stoppable(&mut out));
    written.with_context(|| format!("cannot write {}", output.display()))?;
    Ok(out.commit()?)
}
