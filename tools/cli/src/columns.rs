//! The `--columns` option.

use patchtree_mesh_io::ErrorKind;

/// The names of a text cloud's columns.
#[derive(clap::Args)]
pub(crate) struct Columns {
    /// Name the columns of an XYZ, PTS or CSV file, such as x,y,z,intensity,r,g,b; _ leaves one out
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub columns: Vec<String>,
}

/// What the user can do about `error`, if it is a text cloud's ambiguity.
pub(crate) fn advice(error: &anyhow::Error) -> Option<&'static str> {
    let reading = match error.downcast_ref() {
        Some(patchtree_bake::Error::File(reading)) => reading,
        _ => error.downcast_ref::<patchtree_mesh_io::Error>()?,
    };
    let advice = "name the columns in a header line, or as in --columns x,y,z,intensity,r,g,b";
    (reading.kind == ErrorKind::AmbiguousColumns).then_some(advice)
}
