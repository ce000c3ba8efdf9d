//! The `--columns` option.

/// The names of a text cloud's columns.
#[derive(clap::Args)]
pub(crate) struct Columns {
    /// Name the columns of an XYZ, PTS or CSV file, such as x,y,z,intensity,r,g,b; _ leaves one out
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub columns: Vec<String>,
}
