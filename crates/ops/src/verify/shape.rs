//! Checks that rounding has left every part of the source its shape, however small a share of it that part is.
//!
//! Distances alone cannot tell: a part that collapsed to a few grid points still lies within a step of them. So each
//! triangle or point is judged by its own size. Rounding *spoils* it by moving it over a quarter of that. Scattered
//! slivers may be spoiled, but not most of a few hundred neighbours. Nothing here is shared with the baker's search.

use std::num::NonZeroUsize;

use glam::DVec3;
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use patchtree::{Grid, Model};
use rayon::prelude::*;

use crate::distance::Mesh;
use crate::units::{format_length, format_point};
use crate::{Error, Result};

/// A part has lost its shape if this many of its triangles or points are spoiled.
const PART: usize = 256;
const TOO_MANY: usize = 160;

/// One spoiled triangle or point in this many has its neighbours counted.
const PROBE_STRIDE: usize = 8;

type Tree = ImmutableKdTree<f64, 3>;

/// Neighbouring triangles or points of which rounding has spoiled too many.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LostPart {
    /// Where they are, in the source's coordinates.
    pub place: [f64; 3],
    /// How many were moved by over a quarter of their size.
    pub spoiled: usize,
    /// How many were looked at.
    pub neighbours: usize,
}

pub(super) fn judge(lost: Option<LostPart>, model: &Model) -> Result<()> {
    let Some(LostPart { place, spoiled, .. }) = lost else { return Ok(()) };
    let step = model.header().grid.largest_step();
    Err(Error::Input(format!(
        "{}: the part near {} has lost its shape: a step of {} is too coarse for {spoiled} of the {PART} {} there",
        model.name(),
        format_point(place, step),
        format_length(step),
        model.header().kind.primitives()
    )))
}

/// A triangle's size is its edge of middle length, but no more than three times its shortest.
pub(super) fn lost_part_of_mesh(source: &Mesh, grid: &Grid) -> Result<Option<LostPart>> {
    let judged = |corners @ [a, b, c]: [DVec3; 3]| {
        let mut edges = [a.distance(b), b.distance(c), c.distance(a)];
        edges.sort_unstable_by(f64::total_cmp);
        let moved = corners.iter().map(|&corner| rounding(corner, grid)).fold(0.0, f64::max);
        let centre = (a + b + c) / 3.0;
        (centre.to_array(), is_spoiled(centre, edges[1].min(3.0 * edges[0]), moved))
    };
    let with_area = || source.corners().filter(|&[a, b, c]| (b - a).cross(c - a) != DVec3::ZERO).map(judged);
    if with_area().filter(|&(_, spoiled)| spoiled).count() < TOO_MANY {
        return Ok(None);
    }
    let mut triangles: Vec<([f64; 3], bool)> = with_area().collect();
    triangles.par_sort_unstable_by_key(|&(centre, spoiled)| (centre.map(f64::to_bits), spoiled));
    triangles.dedup_by_key(|&mut (centre, _)| centre);
    let (centres, spoiled): (Vec<[f64; 3]>, Vec<bool>) = triangles.into_iter().unzip();
    Ok(find_lost_part(&tree_of(&centres)?, &centres, &spoiled))
}

/// A point's size is the distance to its second nearest neighbour, so that one return stored twice is not detail.
pub(super) fn lost_part_of_cloud(source: &[[f64; 3]], grid: &Grid) -> Result<Option<LostPart>> {
    // A source that lies on the grid, as LAS does, needs no search.
    if source.par_iter().all(|&point| is_noise(rounding(point.into(), grid), point.into())) {
        return Ok(None);
    }
    let mut points = source.to_vec();
    points.par_sort_unstable_by_key(|point| point.map(f64::to_bits));
    points.dedup();
    let tree = tree_of(&points)?;
    let judged = |point: &[f64; 3]| {
        // The nearest of the three is the point itself.
        let nearest =
            tree.query(point).nearest_n::<SquaredEuclidean<f64>>(NonZeroUsize::MIN.saturating_add(2)).execute();
        let spacing = nearest.last().map_or(0.0, |farthest| farthest.distance).sqrt();
        is_spoiled((*point).into(), spacing, rounding((*point).into(), grid))
    };
    let spoiled: Vec<bool> = points.par_iter().map(judged).collect();
    Ok(find_lost_part(&tree, &points, &spoiled))
}

/// How far a position lies from the nearest grid point.
fn rounding(position: DVec3, grid: &Grid) -> f64 {
    let steps = (position - DVec3::from(grid.origin)) / DVec3::from(grid.step);
    ((steps - steps.round()) * DVec3::from(grid.step)).length()
}

fn is_spoiled(place: DVec3, size: f64, moved: f64) -> bool {
    moved > size / 4.0 && !is_noise(size, place)
}

/// Whether a length at `place` is only the last few bits of its coordinates.
fn is_noise(length: f64, place: DVec3) -> bool {
    length <= 128.0 * f64::EPSILON * place.abs().max_element()
}

fn tree_of(places: &[[f64; 3]]) -> Result<Tree> {
    Tree::new_from_slice(places).map_err(|error| Error::other(format!("cannot search the source: {error:?}")))
}

fn find_lost_part(tree: &Tree, places: &[[f64; 3]], spoiled: &[bool]) -> Option<LostPart> {
    let probes: Vec<usize> = (0..places.len()).filter(|&number| spoiled[number]).step_by(PROBE_STRIDE).collect();
    probes.into_par_iter().find_map_first(|probe| {
        let count = NonZeroUsize::MIN.saturating_add(PART - 1);
        let nearest = tree.query(&places[probe]).nearest_n::<SquaredEuclidean<f64>>(count).execute();
        let spoiled = nearest.iter().filter(|found| spoiled[found.item as usize]).count();
        (spoiled >= TOO_MANY).then_some(LostPart { place: places[probe], spoiled, neighbours: PART })
    })
}
