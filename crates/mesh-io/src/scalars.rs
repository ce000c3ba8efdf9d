//! Which of a file's scalars to keep.

use crate::error::quoted;
use crate::source::Source;
use crate::{Error, ErrorKind, ReadOptions, Scalar};

/// The most properties, columns or fields that a vertex may have.
pub(crate) const MOST_COLUMNS: usize = 4096;

/// The scalar that flags points as not to be used. Without it they would pass for sound ones, so it is always kept.
pub(crate) const WITHHELD: &str = "withheld";

/// The numbers, in the file's order, of the `offered` scalars to keep. That is all of them, unless the options name
/// some; those that are `kept_anyway` then come too.
pub(crate) fn choose(
    source: &Source,
    options: &ReadOptions,
    offered: &[Scalar],
    kept_anyway: impl Fn(&str) -> bool,
) -> Result<Vec<usize>, Error> {
    let is_all = |name: &String| name.eq_ignore_ascii_case("all");
    // CloudCompare writes its fields to PLY as "scalar_Name".
    let matches = |wanted: &str, name: &str| {
        wanted.eq_ignore_ascii_case(name)
            || name.strip_prefix("scalar_").is_some_and(|n| wanted.eq_ignore_ascii_case(n))
    };
    let is_offered = |wanted: &String| offered.iter().any(|scalar| matches(wanted, &scalar.name));
    if let Some(wanted) = options.scalars.iter().find(|wanted| !is_all(wanted) && !is_offered(wanted)) {
        let names: Vec<_> = offered.iter().map(|scalar| scalar.name.escape_debug().to_string()).collect();
        let has = if names.is_empty() { "none".into() } else { names.join(", ") };
        let cause = format!("there is no scalar named {}; the file has {has}", quoted(wanted.as_bytes()));
        return Err(Error::new(source.path(), ErrorKind::Request, cause));
    }
    let is_named = |name: &str| options.scalars.iter().any(|wanted| is_all(wanted) || matches(wanted, name));
    let is_kept_unnamed = |name: &str| !options.drop_scalars && (options.scalars.is_empty() || kept_anyway(name));
    let keep = |name: &str| bare_name(name) == WITHHELD || is_named(name) || is_kept_unnamed(name);
    Ok((0..offered.len()).filter(|&number| keep(&offered[number].name)).collect())
}

/// Whether a cloud keeps this scalar beside those that are named.
pub(crate) fn is_laser_basic(name: &str) -> bool {
    matches!(&*bare_name(name), "intensity" | "classification" | "returnnumber" | "numberofreturns")
}

/// A name without what programs spell differently: letter case, spaces, underscores and CloudCompare's "scalar_".
fn bare_name(name: &str) -> String {
    let name = name.to_ascii_lowercase().replace(['_', ' '], "");
    name.strip_prefix("scalar").unwrap_or(&name).to_owned()
}

impl Scalar {
    /// Whether this is its name in any program's spelling: `gps_time` is also `GpsTime` and `scalar_Gps_Time`.
    pub fn is_named(&self, name: &str) -> bool {
        bare_name(&self.name) == bare_name(name)
    }
}
