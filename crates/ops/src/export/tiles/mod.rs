//! A model with all its levels as 3D Tiles 1.1, for CesiumJS, game engines and GIS.
//!
//! A cloud's patches form a tree already, and each becomes a tile. A mesh's do not, so its finest patches become the leaves of
//! a new tree, whose other tiles are simplified from them. `docs/3d-tiles.md` describes the method.

mod attributes;
mod cloud;
mod content;
mod encode;
mod folder;
mod mesh;
mod nodes;
mod place;
mod properties;
mod tileset;

use std::path::Path;

use patchtree::{Kind, Model};
pub use patchtree_mesh_io::GlobePlace;
use patchtree_mesh_io::{Crs, OutputFile};

use self::attributes::Attributes;
use self::content::ContentWriter;
use self::folder::Folder;
use self::place::Placement;
pub use self::place::Site;
use crate::error::check_range;
use crate::outputs::has_extension;
use crate::{Context, Error, Resources, Result};

/// The default of [`Options::pixel_error`].
pub const DEFAULT_PIXEL_ERROR: f64 = 2.0;

/// No height or offset is larger than this, in metres.
const MOST_HEIGHT: f64 = 1e6;

/// Where a model goes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Location {
    /// Where its reference system says. Without one it stays local.
    #[default]
    Own,
    /// Where this system says, whatever the model's own does.
    System(Box<Crs>),
    /// In its own coordinates, as metres with Z up.
    Local,
    /// At a place, upright and at its true size.
    At {
        /// Where the anchor goes.
        place: GlobePlace,
        /// How far the model is turned, in degrees clockwise as seen from above. At 0 its X points east.
        heading: f64,
        /// A point in the model's coordinates. The default is the middle of the bottom of its box.
        anchor: Option<[f64; 3]>,
    },
}

/// What to export. The default gives content that every client reads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Where the model goes.
    pub location: Location,
    /// Metres that are added to every height, such as the geoid's height above the ellipsoid.
    pub height_offset: Option<f64>,
    /// Compress the content with `EXT_meshopt_compression`, and quantise its attributes.
    pub meshopt: bool,
    /// The error in pixels that a client shows at its usual setting, which is a screen-space error of 16.
    pub pixel_error: f64,
    /// Keep normals.
    pub normals: bool,
    /// Keep colours.
    pub colours: bool,
    /// Keep textures.
    pub textures: bool,
    /// The names of a cloud's scalars to keep. The default is intensity and classification, where it has them.
    pub scalars: Option<Vec<String>>,
    /// The memory and threads to use.
    pub resources: Resources,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            location: Location::Own,
            height_offset: None,
            meshopt: false,
            pixel_error: DEFAULT_PIXEL_ERROR,
            normals: true,
            colours: true,
            textures: true,
            scalars: None,
            resources: Resources::default(),
        }
    }
}

/// What was written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The length of all files together.
    pub bytes: u64,
    /// The tiles that have content.
    pub tiles: u64,
    /// The triangles or points at full detail.
    pub primitives: u64,
    /// The folder beside the tileset that holds its tiles.
    pub folder: String,
    /// The names by which a style knows the scalars that were kept.
    pub properties: Vec<String>,
    /// Where the model lies on the globe, unless it stays local.
    pub site: Option<Site>,
}

/// Whether `output` is the name of a tileset, which ends in `.json`.
pub fn is_tileset(output: &Path) -> bool {
    has_extension(output, &["json"])
}

impl Options {
    /// Refuses options that are out of range, and an output that cannot be a tileset.
    pub fn check(&self, output: &Path) -> Result<()> {
        if !is_tileset(output) || OutputFile::is_stream(output) {
            return Err(Error::Options(format!("{}: a tileset is a file whose name ends in .json", output.display())));
        }
        check_range("the pixel error", Some(self.pixel_error), 0.01..=100.0)?;
        check_range("the height offset", self.height_offset, -MOST_HEIGHT..=MOST_HEIGHT)?;
        if let Location::At { place, heading, anchor } = self.location {
            check_range("the longitude", Some(place.longitude), -180.0..=360.0)?;
            check_range("the latitude", Some(place.latitude), -90.0..=90.0)?;
            check_range("the height", Some(place.height), -MOST_HEIGHT..=MOST_HEIGHT)?;
            check_range("the heading", Some(heading), -360.0..=360.0)?;
            if !anchor.iter().flatten().all(|part| part.is_finite()) {
                return Err(Error::Options("the anchor must be finite".into()));
            }
        }
        Ok(())
    }
}

/// Writes the tileset `output`, and its tiles in a folder beside it. Missing folders are made.
///
/// An earlier export to the same name is replaced whole or not at all, and no other file is touched.
pub fn to_folder(model: &Model, output: &Path, options: &Options, context: &Context) -> Result<Report> {
    options.check(output)?;
    let header = model.header();
    let placement = Placement::new(model, options, context)?;
    let attributes = Attributes::choose(model, options, output, context)?;
    let folder = Folder::open(output)?;
    let writer = ContentWriter::new(header, &placement, &attributes, options.meshopt, &folder);
    let job = Job { model, writer: &writer, resources: options.resources, output, context };
    let tiles = match header.kind {
        Kind::Mesh => mesh::write(&job)?,
        Kind::Points => cloud::write(&job)?,
    };
    let tileset = tileset::Tileset::new(header, &placement, &tiles, options.pixel_error);
    let tileset = tileset.ok_or_else(|| Error::Input(format!("{}: it has nothing to show", model.name())))?;
    tileset.write_subtrees(&folder)?;
    let name = folder.name();
    let bytes = folder.commit(&tileset.top(&name), context)?;

    let is_full_detail = |tile: &&tileset::Tile| header.kind == Kind::Points || tile.children.is_empty();
    Ok(Report {
        bytes,
        tiles: tiles.iter().filter(|tile| tile.content.is_some()).count() as u64,
        primitives: tiles.iter().filter(is_full_detail).filter_map(|tile| tile.content).map(|it| it.primitives).sum(),
        folder: name,
        properties: attributes.properties.iter().map(|property| property.id.clone()).collect(),
        site: placement.site,
    })
}

/// What making the tiles of either kind of model needs.
struct Job<'a> {
    model: &'a Model,
    writer: &'a ContentWriter<'a>,
    resources: Resources,
    output: &'a Path,
    context: &'a Context<'a>,
}
