//! The levels of every primitive.

mod assemble;
mod geometry;
mod mend;
mod pose;
mod reduce;
mod spare;
mod weld;

use std::sync::atomic::AtomicU64;

use foldhash::HashMap;
use patchtree_control::{Control, Kind, Stage};
use patchtree_gltf::json::list;
use patchtree_mesh_io::gltf::Asset;
use patchtree_mesh_io::{Error, ErrorKind, Warning};
use rayon::prelude::*;
use serde_json::Value;

pub use self::geometry::{Attribute, Geometry, TRIANGLES, classify};
use self::reduce::Reduction;
use self::weld::Welded;
use crate::cancelled;

/// A coarser level would save fewer bytes than its entry in the JSON takes.
const FEWEST_TRIANGLES: usize = 48;
/// A level must have at most this share of the triangles of the one before.
const WORTHWHILE_SHARE: f64 = 0.75;
/// A level whose error is more than this share of its primitive's size no longer looks like it.
const WORST_ERROR: f64 = 0.25;
/// Extensions of a primitive that number its vertices or triangles, which must therefore stay as they are.
const NUMBERING: [&str; 3] = ["CESIUM_primitive_outline", "EXT_mesh_manifold", "EXT_mesh_primitive_edge_visibility"];

pub struct Level {
    pub ratio: f64,
    /// How far the source lies from this level.
    pub error: f64,
    /// How far attributes seem to have slid over the surface.
    pub appearance_error: f64,
    pub geometry: Geometry,
}

/// One primitive's levels, finest first.
pub struct Ladder {
    /// The mesh numbers that share this geometry; at least one.
    pub meshes: Vec<usize>,
    pub primitive: usize,
    pub levels: Vec<Level>,
}

/// `ratios` must fall.
pub fn bake(
    asset: &Asset,
    ratios: &[f64],
    warnings: &mut Vec<Warning>,
    control: Control,
) -> Result<Vec<Ladder>, Error> {
    let (groups, loaded_bytes) = (alike_meshes(&asset.json), AtomicU64::new(0));
    let counter = control.begin(Kind::Mesh, Stage::Scene, groups.len() as u64).map_err(|_| cancelled(asset))?;
    let bake_group = |meshes: &Vec<usize>| {
        control.check().map_err(|_| cancelled(asset))?;
        let ladders = bake_mesh(asset, meshes, ratios, &loaded_bytes)?;
        counter.advance(1).map_err(|_| cancelled(asset))?;
        Ok::<_, Error>(ladders)
    };
    let baked: Vec<_> = groups.par_iter().map(bake_group).collect();
    let mut ladders: Vec<Ladder> = baked.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect();
    spare::spare(&mut ladders);
    let broken = ladders.iter().filter(|ladder| !ladder.levels[0].geometry.is_finite()).count();
    if broken > 0 {
        warnings
            .push(Warning::new(format!("primitives left with one level, as a position is NaN or infinite: {broken}")));
    }
    Ok(ladders)
}

/// Groups the meshes that differ only in their materials.
fn alike_meshes(json: &Value) -> Vec<Vec<usize>> {
    let (mut groups, mut numbers) = (Vec::<Vec<usize>>::new(), HashMap::default());
    for (number, mesh) in list(&json["meshes"]).iter().enumerate() {
        let keys = ["attributes", "indices", "targets", "mode", "extensions"];
        let shape: Vec<_> = list(&mesh["primitives"]).iter().map(|primitive| keys.map(|key| &primitive[key])).collect();
        let group = *numbers.entry(shape).or_insert(groups.len());
        groups.resize_with(groups.len().max(group + 1), Vec::new);
        groups[group].push(number);
    }
    groups
}

fn bake_mesh(asset: &Asset, meshes: &[usize], ratios: &[f64], loaded_bytes: &AtomicU64) -> Result<Vec<Ladder>, Error> {
    let primitives = list(&asset.json["meshes"][meshes[0]]["primitives"]);
    let error = |kind, number, cause| asset.error(kind, format!("meshes[{}]: primitive {number}: {cause}", meshes[0]));
    let load = |(number, primitive)| {
        Geometry::load(asset, primitive, is_numbered(primitive), loaded_bytes)
            .map_err(|cause| error(ErrorKind::Malformed, number, cause))
    };
    let sources: Vec<_> = primitives.par_iter().enumerate().map(load).collect();
    let sources: Vec<Geometry> = sources.into_iter().collect::<Result<_, _>>()?;
    let users = count_users(&sources);
    let ladder = |(number, source): (usize, Geometry)| {
        let ratios = if is_numbered(&primitives[number]) { &[] } else { ratios };
        let is_shared = |position: &[u8]| users.get(position).is_some_and(|&(_, is_shared)| is_shared);
        let levels = levels(source, ratios, is_shared)
            .map_err(|cause| error(ErrorKind::Unsupported, number, cause.to_string()))?;
        Ok(Ladder { meshes: meshes.to_vec(), primitive: number, levels })
    };
    sources.into_par_iter().enumerate().map(ladder).collect::<Vec<_>>().into_iter().collect()
}

/// Whether an extension relies on the numbers of the vertices. One with data of its own may be a kind of compression.
fn is_numbered(primitive: &Value) -> bool {
    let mut extensions = primitive["extensions"].as_object().into_iter().flatten();
    extensions.any(|(name, extension)| NUMBERING.contains(&name.as_str()) || extension.get("bufferView").is_some())
}

/// For each position, the first primitive that has it and whether another has too. Empty if there is only one.
fn count_users(primitives: &[Geometry]) -> HashMap<[u8; 12], (usize, bool)> {
    let mut users = HashMap::default();
    let surfaces = primitives.iter().filter(|geometry| primitives.len() > 1 && geometry.triangle_count() > 0);
    for (number, positions) in surfaces.filter_map(|geometry| geometry.attribute("POSITION")).enumerate() {
        for &position in positions.bytes.as_chunks().0 {
            let (first, is_shared) = users.entry(position).or_insert((number, false));
            *is_shared |= *first != number;
        }
    }
    users
}

/// Whether a primitive has enough triangles for a coarser level to be worth having.
pub fn has_room_for_levels(triangles: usize) -> bool {
    triangles as f64 * WORTHWHILE_SHARE > FEWEST_TRIANGLES as f64
}

fn levels(
    mut source: Geometry,
    ratios: &[f64],
    is_shared: impl Fn(&[u8]) -> bool,
) -> Result<Vec<Level>, patchtree_simplify::Error> {
    let (count, mut levels) = (source.triangle_count(), Vec::new());
    if !ratios.is_empty() && has_room_for_levels(count) && source.is_finite() {
        source.make_triangle_list();
        let welded = Welded::new(&source, is_shared);
        let (mut reduction, mut previous) = (Reduction::new(&welded), count);
        for &ratio in ratios {
            let target = ((count as f64 * ratio) as usize).max(FEWEST_TRIANGLES);
            reduction.reduce_to(target)?;
            let left = reduction.faces.len();
            if left == 0 || reduction.error > WORST_ERROR * welded.size {
                break;
            }
            if left as f64 <= previous as f64 * WORTHWHILE_SHARE.max(ratio) {
                let geometry = assemble::assemble(&source, &welded, &reduction);
                levels.push(Level {
                    ratio,
                    error: reduction.error,
                    appearance_error: reduction.appearance_error,
                    geometry,
                });
                previous = left;
            }
        }
    }
    levels.insert(0, Level { ratio: 1.0, error: 0.0, appearance_error: 0.0, geometry: source });
    Ok(levels)
}
