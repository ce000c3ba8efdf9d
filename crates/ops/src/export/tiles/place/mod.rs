//! From a model's coordinates to those of its tiles: metres from a point near its middle, which the root's transform places.
//!
//! Tiles have Z up, and their content has Y up, as all glTF does.

mod sampled;
mod survey;

use glam::{DAffine3, DMat3, DVec3};
use patchtree::{Grid, Header, Model};
use patchtree_mesh_io::GlobePlace;

use self::survey::Survey;
use super::encode::{MOST_STEPS, power_of_two_below};
use super::{Location, Options};
use crate::extract::{frame_of, stated_unit};
use crate::{Context, Error, Result, Warning};

pub(super) const Z_UP_TO_Y_UP: DMat3 = DMat3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::Y);

/// Floats cost the same however fine they are, so plain content has this many steps to one of the model's.
const PLAIN_FINENESS: f64 = 16.0;

/// The largest step on the globe, in metres, so that rounding moves no vertex by over 7 mm.
const MOST_STEP_ON_GLOBE: f64 = 1.0 / 128.0;

/// Lengths in metres that floats hold with room to spare.
const LENGTHS: std::ops::Range<f64> = 1e-24..1e24;

/// A slope is measured over this many of the model's steps.
const SLOPE_STEPS: f64 = 64.0;

/// Where a model lies on the globe.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Site {
    /// The middle of its box, or its anchor.
    pub place: GlobePlace,
    /// What was assumed about heights, in words.
    pub heights: String,
    /// The name of the shift from its datum to WGS 84, and how many metres the registry says that this may be off.
    pub datum_shift: Option<(String, f64)>,
}

/// To the content's coordinates.
enum Map {
    Linear(DAffine3),
    Surveyed(Box<Survey>),
}

pub(super) struct Placement {
    /// The root's transform.
    pub to_world: DAffine3,
    pub site: Option<Site>,
    /// Of the lattice that vertices lie on, in metres. It is a power of two.
    pub step: f64,
    /// The length of the model's unit, and of its grid's largest step.
    pub metres_per_unit: f64,
    pub metres_per_step: f64,
    /// Whether it turns triangles over.
    pub is_mirrored: bool,
    grid: Grid,
    map: Map,
}

impl Placement {
    pub fn new(model: &Model, options: &Options, context: &Context) -> Result<Self> {
        let header = model.header();
        let (map, to_world, site) = match Survey::new(model, options, context)? {
            Some((survey, site)) => (Map::Surveyed(survey.into()), frame_at(site.place), Some(site)),
            None => unsurveyed(model, options, context),
        };
        let bounds = header.bounds();
        let slopes = map.slopes(bounds.centre().into(), &header.grid)?;
        let unit_lengths = DVec3::new(slopes.x_axis.length(), slopes.y_axis.length(), slopes.z_axis.length());
        let steps = unit_lengths * DVec3::from(header.grid.step);
        let radius = ((DVec3::from(bounds.max) - DVec3::from(bounds.min)) * unit_lengths).length() / 2.0;
        if !LENGTHS.contains(&steps.min_element()) || !LENGTHS.contains(&(radius + steps.max_element())) {
            return Err(Error::Input(format!("{}: its lengths in metres do not fit a tile's floats", model.name())));
        }
        let coarsest = steps.min_element().min(if site.is_some() { MOST_STEP_ON_GLOBE } else { f64::MAX });
        let finest = (coarsest / PLAIN_FINENESS).max(2.0 * radius / MOST_STEPS);
        Ok(Self {
            to_world,
            site,
            step: power_of_two_below(if options.meshopt { coarsest } else { finest.min(coarsest) }),
            metres_per_unit: unit_lengths.x.max(unit_lengths.y),
            metres_per_step: steps.max_element(),
            is_mirrored: slopes.determinant() < 0.0,
            grid: header.grid,
            map,
        })
    }

    /// Where grid points lie in a tile's content. A point gets the same bits in every tile.
    pub fn place_all(&self, points: &[[u32; 3]]) -> Result<Vec<DVec3>> {
        let positions = points.iter().map(|&point| DVec3::from(self.grid.position(point)));
        match &self.map {
            Map::Linear(matrix) => Ok(positions.map(|position| matrix.transform_point3(position)).collect()),
            Map::Surveyed(survey) => survey.place_all(positions),
        }
    }

    /// What takes normals near a grid point to the content's axes, and changes their length little.
    pub fn turn_of_normals(&self, near: [u32; 3]) -> Result<DMat3> {
        let slopes = self.map.slopes(self.grid.position(near).into(), &self.grid)? / self.metres_per_unit;
        Ok(slopes.inverse().transpose())
    }
}

impl Map {
    /// What one unit along each of the model's axes becomes, near a point.
    fn slopes(&self, near: DVec3, grid: &Grid) -> Result<DMat3> {
        match self {
            Self::Linear(matrix) => Ok(matrix.matrix3),
            Self::Surveyed(survey) => {
                let run = SLOPE_STEPS * grid.largest_step();
                let ends = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z].map(|axis| near + run * axis);
                let ends = survey.place_all(ends.into_iter())?;
                Ok(DMat3::from_cols(ends[1] - ends[0], ends[2] - ends[0], ends[3] - ends[0]) / run)
            }
        }
    }
}

fn frame_at(place: GlobePlace) -> DAffine3 {
    DAffine3::from_cols_array_2d(&place.frame())
}

/// The map, the root's transform and the site of a model that no reference system places.
fn unsurveyed(model: &Model, options: &Options, context: &Context) -> (Map, DAffine3, Option<Site>) {
    let header = model.header();
    let bounds = header.bounds();
    let to_content = to_content(header, |text| context.warn(Warning::Loss(format!("{}: {text}", model.name()))));
    let upright = Z_UP_TO_Y_UP.transpose() * to_content;
    let middle = DVec3::from(bounds.centre());
    let map = Map::Linear(DAffine3::from_mat3(to_content) * DAffine3::from_translation(-middle));
    let from_middle = DAffine3::from_translation(upright * middle + DVec3::Z * options.height_offset.unwrap_or(0.0));
    let Location::At { place, heading, anchor } = options.location else { return (map, from_middle, None) };

    let bottom = (upright * DVec3::from(bounds.min)).z.min((upright * DVec3::from(bounds.max)).z);
    let anchor = anchor.map_or((upright * middle).with_z(bottom), |anchor| upright * DVec3::from(anchor));
    let turned = DAffine3::from_rotation_z(-heading.to_radians()) * DAffine3::from_translation(-anchor);
    let to_world = frame_at(place) * turned * from_middle;
    let place = GlobePlace { height: place.height + options.height_offset.unwrap_or(0.0), ..place };
    let heights = "the height is above the WGS 84 ellipsoid".into();
    (map, to_world, Some(Site { place, heights, datum_shift: None }))
}

/// From the model's units and up axis to metres with Y up, as for any glTF file that is made of it.
fn to_content(header: &Header, warn: impl Fn(String)) -> DMat3 {
    if let Some(Err(error)) = stated_unit(header) {
        warn(format!("lengths are taken as metres: {error}"));
    }
    DMat3::from_cols_array_2d(&frame_of(header).to_gltf())
}
