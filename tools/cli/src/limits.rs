//! The options that choose a cut.

use anyhow::Result;
use patchtree::{Bounds, Camera, Cut, Kind, Model, Selection};

use crate::console::{self, UsageError};
use crate::source::{Source, primitive_name};
use crate::units::{format_count, parse_count, parse_distance, parse_numbers};

/// Limits on detail. They combine: refinement stops at whichever comes first.
#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Detail")]
pub(crate) struct Limits {
    /// At most this many triangles, such as 250k
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub triangles: Option<u64>,
    /// At most this many points, of a cloud
    #[arg(long, value_name = "N", value_parser = parse_count, conflicts_with = "triangles")]
    pub points: Option<u64>,
    /// The least detail with this error (99.9% of the source lies within it), or this point spacing, in model units
    #[arg(long, value_name = "E", value_parser = parse_distance)]
    pub error: Option<f64>,
    /// The least detail that is wrong by at most this many pixels in the camera's picture
    #[arg(long, value_name = "P", value_parser = parse_distance)]
    pub pixel_error: Option<f64>,
    /// Only the triangles or points that touch this box, in the source's coordinates
    #[arg(long = "box", value_name = "X0,Y0,Z0,X1,Y1,Z1", value_parser = parse_box, allow_hyphen_values = true)]
    pub region: Option<Bounds>,
    /// Use coarser patches in place of those that are damaged or missing
    #[arg(long)]
    pub avoid_damage: bool,
}

impl Limits {
    pub fn open(&self, source: &Source) -> Result<Model> {
        if self.avoid_damage { source.open_partial() } else { source.open() }
    }

    /// Whether a limit that needs no camera was given.
    pub fn has_fixed_limit(&self) -> bool {
        self.triangles.or(self.points).is_some() || self.error.is_some()
    }

    /// The start of a selection by `camera`.
    pub fn seen_by(&self, camera: Camera, default_pixel_error: f64) -> Selection {
        Selection::camera(camera, self.pixel_error.unwrap_or(default_pixel_error))
    }

    /// Narrows `selection` by these limits and makes it, with a warning where they cannot be met.
    pub fn select(&self, model: &Model, mut selection: Selection) -> Result<Cut> {
        let name = primitive_name(model);
        let (budget, misplaced) = match model.header().kind {
            Kind::Mesh => (self.triangles, self.points),
            Kind::Points => (self.points, self.triangles),
        };
        if misplaced.is_some() {
            return Err(UsageError(format!("{} is made of {name}, so limit it with --{name}", model.name())).into());
        }
        selection = budget.map_or(selection, |budget| selection.with_budget(budget).exact());
        selection = self.error.map_or(selection, |error| selection.with_error(error));
        selection = self.region.map_or(selection, |region| selection.within(region));
        let cut = model.select(&if self.avoid_damage { selection.avoid_damage() } else { selection })?;

        if let Some(budget) = budget.filter(|&budget| cut.primitives() > budget) {
            let (budget, root) = (format_count(budget), format_count(cut.primitives()));
            console::warn(format_args!("{}: the root alone has {root} {name}, more than {budget}", model.name()));
        }
        if self.avoid_damage && model.select(&selection).ok().as_ref() != Some(&cut) {
            console::warn(format_args!("{}: damaged or missing patches were left out", model.name()));
        }
        Ok(cut)
    }
}

/// Takes any two opposite corners.
fn parse_box(text: &str) -> Result<Bounds, String> {
    let numbers = parse_numbers::<6>(text)?;
    let corner = |pick: fn(f64, f64) -> f64| [0, 1, 2].map(|axis| pick(numbers[axis], numbers[axis + 3]));
    Ok(Bounds { min: corner(f64::min), max: corner(f64::max) })
}
