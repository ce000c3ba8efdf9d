//! The part of a patch that a cut and a box leave.

use std::collections::HashSet;
use std::ops::Range;

use glam::DVec3;
use patchtree::{Bounds, Cut, Grid, Header, Kind, Model, PatchId};
use patchtree_patch::MeshPatch;

/// Keeps the triangles that are in `runs` and touch `region`. The vertices stay, used or not.
pub(crate) fn retain_drawn(patch: &mut MeshPatch, runs: &[Range<u32>], region: Option<&Bounds>, grid: &Grid) {
    let drawn = runs.iter().flat_map(|run| &patch.triangles[run.start as usize..run.end as usize]).copied();
    let corners =
        |triangle: &[u16; 3]| triangle.map(|vertex| grid.position(patch.positions[usize::from(vertex)]).into());
    patch.triangles = drawn.filter(|triangle| region.is_none_or(|region| touches(corners(triangle), region))).collect();
    patch.group_ends.clear();
}

/// The indices of a cloud's points that lie in `region`.
pub(crate) fn points_within(patch: &MeshPatch, region: Option<&Bounds>, header: &Header) -> Vec<u16> {
    let place = header.source_positions();
    let inside = |point| region.is_none_or(|region| region.meets(&Bounds { min: place(point), max: place(point) }));
    (0..=u16::MAX).zip(&patch.positions).filter(|&(_, &point)| inside(point)).map(|(number, _)| number).collect()
}

/// The largest stored error of what a cut leaves in `region`. The cut's own also counts its coarse parts outside.
pub(crate) fn error_within(model: &Model, cut: &Cut, region: Option<&Bounds>) -> f32 {
    let Some(region) = region else { return cut.error() };
    let children = cut.patches().iter().filter_map(|&id| model.patch(id).ok()).flat_map(|patch| &patch.groups);
    let lacking = children.map(|group| group.child).filter(|&child| !cut.contains(child));
    let coarse = lacking.chain(cut.partial().map(|(id, _)| id)).filter(|&id| adds_detail_to(model, id, region));
    // Where damage hides a record, the whole cut's error is the best that is known.
    coarse.map(|id| model.patch(id).map_or(cut.error(), |patch| patch.error)).fold(0.0, f32::max)
}

/// Whether a patch may have detail in `region`. A cloud's box holds only its own points, so its descendants count too.
fn adds_detail_to(model: &Model, id: PatchId, region: &Bounds) -> bool {
    let header = model.header();
    let mut waiting = vec![id];
    let mut seen = HashSet::new();
    while let Some(id) = waiting.pop() {
        let Ok(patch) = model.patch(id) else { return true };
        if header.grid.bounds(&patch.bounds).meets(region) {
            return true;
        }
        if header.kind == Kind::Points {
            waiting.extend(patch.groups.iter().map(|group| group.child).filter(|&child| seen.insert(child)));
        }
    }
    false
}

/// Whether no axis separates a triangle from a box. Thirteen axes settle it.
fn touches(corners @ [a, b, c]: [DVec3; 3], region: &Bounds) -> bool {
    // Only the part of the box round the triangle matters, which keeps the sums precise however large the box is.
    let min = a.min(b).min(c).max(region.min.into());
    let max = a.max(b).max(c).min(region.max.into());
    if min.cmpgt(max).any() {
        return false;
    }
    if corners.iter().any(|corner| corner.clamp(min, max) == *corner) {
        return true;
    }
    let half = (max - min) / 2.0;
    let relative = corners.map(|corner| corner - min - half);
    let edges = [b - a, c - b, a - c];
    let across_edges = edges.into_iter().flat_map(|edge| DVec3::AXES.map(|axis| axis.cross(edge)));
    across_edges.chain([edges[0].cross(edges[1])]).all(|axis| {
        let shadow = DVec3::from_array(relative.map(|corner| corner.dot(axis)));
        let reach = half.dot(axis.abs());
        shadow.min_element() <= reach && shadow.max_element() >= -reach
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_triangle_touches_the_boxes_that_it_crosses_and_no_others() {
        let triangle = DVec3::AXES.map(|axis| axis * 9.0);
        let cube = |centre: [f64; 3]| Bounds { min: centre.map(|at| at - 0.5), max: centre.map(|at| at + 0.5) };
        for centre in [[3.0; 3], [2.6; 3], [9.5, 0.0, 0.0], [4.5, 4.5, -0.4]] {
            assert!(touches(triangle, &cube(centre)), "{centre:?}");
        }
        for centre in [[2.4; 3], [3.6; 3], [10.0, 0.0, 0.0], [5.1, 5.1, -0.4]] {
            assert!(!touches(triangle, &cube(centre)), "{centre:?}");
        }
        assert!(touches(triangle, &Bounds { min: [1.0, 1.0, -1e300], max: [2.0, 2.0, 1e300] }));
    }
}
