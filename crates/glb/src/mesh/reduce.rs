//! Simplifies a primitive of any size, a patch at a time, without moving the points that remain.

use std::cell::RefCell;

use glam::UVec3;
use patchtree_patch::{MAX_TRIANGLES, MAX_VERTICES, MeshPatch};
use patchtree_simplify::{Error, Input, Options, Simplified, Simplifier, Witnesses};
use rayon::prelude::*;

use super::geometry::classify;
use super::weld::Welded;

/// So many fit in a patch even if they share no vertex.
const PATCH_TRIANGLES: usize = if MAX_VERTICES / 3 < MAX_TRIANGLES { MAX_VERTICES / 3 } else { MAX_TRIANGLES };
/// The least share that one round keeps. More rounds cost time, but spread the borders of patches.
const LEAST_SHARE: f64 = 0.25;
/// A level may have this many times its target before it gets another round.
const NEAR_ENOUGH: f64 = 1.2;
/// A round that keeps more than this share has stalled.
const STALLED: f64 = 0.95;

const NO_PATCH: u32 = u32::MAX;
const LOCKED: u32 = u32::MAX - 1;

#[derive(Clone, Copy)]
pub struct Face {
    pub wedges: [u32; 3],
    /// The source triangle that it descends from, corner for corner.
    pub source: u32,
    witnesses: Witnesses,
}

pub struct Reduction<'a> {
    welded: &'a Welded,
    /// In the source's order, which blended materials may rely on.
    pub faces: Vec<Face>,
    /// For each wedge, the point where it now lies. One on a seam may have been stretched away from its own.
    pub points: Vec<u32>,
    pub error: f64,
    pub appearance_error: f64,
    rounds: usize,
}

/// What a round left of one patch.
struct Remains {
    faces: Vec<Face>,
    /// Wedges and their new points.
    stretched: Vec<(u32, u32)>,
    /// In grid steps: the geometric error and that of the tints.
    errors: [f32; 2],
}

impl<'a> Reduction<'a> {
    pub fn new(welded: &'a Welded) -> Self {
        let face = |(source, &wedges)| Face { wedges, source, witnesses: Witnesses::default() };
        let faces = (0..).zip(&welded.triangles).map(face).collect();
        Self { welded, faces, points: welded.points.clone(), error: 0.0, appearance_error: 0.0, rounds: 0 }
    }

    pub fn place(&self, wedge: u32) -> [u32; 3] {
        self.welded.grid[self.points[wedge as usize] as usize]
    }

    /// The points that other primitives have stay, so no crack opens whatever their levels.
    pub fn reduce_to(&mut self, target: usize) -> Result<(), Error> {
        while self.faces.len() > target {
            let before = self.faces.len() as f64;
            self.round((target as f64 / before).max(LEAST_SHARE))?;
            if self.faces.len() as f64 <= target as f64 * NEAR_ENOUGH || self.faces.len() as f64 > before * STALLED {
                break;
            }
        }
        self.appearance_error = self.appearance_error.max(self.typical_stretch() * self.welded.step);
        Ok(())
    }

    fn round(&mut self, share: f64) -> Result<(), Error> {
        let patches = self.partition();
        let is_locked = |&is_shared: &bool| if is_shared { LOCKED } else { NO_PATCH };
        let mut owners: Vec<u32> = self.welded.is_shared.iter().map(is_locked).collect();
        for (number, patch) in (0..).zip(&patches) {
            for wedge in patch.iter().flat_map(|&face| self.faces[face as usize].wedges) {
                let owner = &mut owners[self.points[wedge as usize] as usize];
                *owner = if *owner == NO_PATCH || *owner == number { number } else { LOCKED };
            }
        }
        // A scene may have thousands of small primitives, each quicker to simplify than a simplifier is to make.
        thread_local!(static SIMPLIFIER: RefCell<Simplifier> = RefCell::default());
        let simplify = |patch: &Vec<u32>| SIMPLIFIER.with_borrow_mut(|own| self.simplify(own, patch, &owners, share));
        let remains: Vec<_> = patches.par_iter().map(simplify).collect::<Result<_, _>>()?;
        self.faces.clear();
        for Remains { faces, stretched, errors: [geometric, tint] } in remains {
            self.faces.extend(faces);
            stretched.into_iter().for_each(|(wedge, point)| self.points[wedge as usize] = point);
            // Both surfaces were snapped to the grid, each by less than a step.
            self.error = self.error.max((f64::from(geometric) + 2.0) * self.welded.step);
            self.appearance_error = self.appearance_error.max(f64::from(tint) * self.welded.step);
        }
        self.faces.sort_by_key(|face| face.source);
        self.rounds += 1;
        Ok(())
    }

    /// Splits the faces by a KD-tree whose ratio changes with each round, so that no point stays locked for long.
    fn partition(&self) -> Vec<Vec<u32>> {
        let mut keyed: Vec<_> = (0..).zip(&self.faces).map(|(at, face)| (self.place(face.wedges[0]), at)).collect();
        let (mut pending, mut patches) = (vec![&mut keyed[..]], Vec::new());
        while let Some(part) = pending.pop() {
            if part.len() <= PATCH_TRIANGLES {
                let mut patch: Vec<u32> = part.iter().map(|&(_, face)| face).collect();
                patch.sort_unstable();
                patches.push(patch);
                continue;
            }
            let places = part.iter().map(|&(place, _)| UVec3::from(place));
            let (least, most) = places.fold((UVec3::MAX, UVec3::ZERO), |(a, b), p| (a.min(p), b.max(p)));
            let (axis, split) = ((most - least).max_position(), part.len() * [2, 3][self.rounds % 2] / 5);
            part.select_nth_unstable_by_key(split, |&(place, face)| (place[axis], face));
            pending.extend(<[_; 2]>::from(part.split_at_mut(split)));
        }
        patches
    }

    fn simplify(
        &self,
        simplifier: &mut Simplifier,
        patch: &[u32],
        owners: &[u32],
        share: f64,
    ) -> Result<Remains, Error> {
        let faces = || patch.iter().map(|&face| &self.faces[face as usize]);
        let corners: Vec<u32> = faces().flat_map(|face| face.wedges).collect();
        let (numbers, firsts) = classify(corners.iter());
        let wedges: Vec<u32> = firsts.iter().map(|&corner| corners[corner as usize]).collect();
        let (welded, point) = (self.welded, |wedge: u32| self.points[wedge as usize]);
        let positions = wedges.iter().map(|&wedge| self.place(wedge)).collect();
        let triangles = numbers.as_chunks().0.iter().map(|triangle: &[u32; 3]| triangle.map(|at| at as u16)).collect();
        let mut mesh = MeshPatch::new(positions, triangles);
        mesh.colours = wedges.iter().filter_map(|&wedge| welded.tints.get(wedge as usize).copied()).collect();
        // The simplifier asks only whether two are equal.
        mesh.uvs = wedges
            .iter()
            .filter_map(|&wedge| welded.charts.get(wedge as usize))
            .map(|&chart| [chart as _, (chart >> 16) as _])
            .collect();
        let locked: Vec<bool> = wedges.iter().map(|&wedge| owners[point(wedge) as usize] == LOCKED).collect();
        let witnesses: Vec<_> = faces().filter(|_| self.rounds > 0).map(|face| face.witnesses).collect();
        // A stretched wedge will move with those that belong where it lies.
        let offset = |&wedge: &u32| welded.offsets.get(welded.wedges_at.of(point(wedge))[0] as usize).copied();
        let offsets: Vec<_> = wedges.iter().take(welded.offsets.len()).filter_map(offset).collect();
        let mut options = Options::new((patch.len() as f64 * share).round() as usize);
        (options.move_vertices, options.stretch_seams) = (false, true);
        let (input, mut out) =
            (Input { mesh: &mesh, normal_bits: 0, locked: &locked, witnesses: &witnesses }, Simplified::default());
        simplifier.simplify_posed(&input, &offsets, &options, &mut out)?;

        let wedge = |vertex: u16| wedges[usize::from(out.source_vertices[usize::from(vertex)])];
        let face = |((triangle, &source), &witnesses): ((&[u16; 3], &u16), _)| Face {
            wedges: triangle.map(wedge),
            source: self.faces[patch[usize::from(source)] as usize].source,
            witnesses,
        };
        let faces = out.mesh.triangles.iter().zip(&out.source_triangles).zip(&out.witnesses).map(face).collect();
        let moved = (0..u16::MAX).zip(&out.mesh.positions).map(|(vertex, &place)| (wedge(vertex), place));
        let moved: Vec<_> = moved.filter(|&(wedge, place)| self.place(wedge) != place).collect();
        let places = wedges.iter().filter(|_| !moved.is_empty()).map(|&wedge| (self.place(wedge), point(wedge)));
        let points: foldhash::HashMap<_, _> = places.collect();
        let stretched = moved.into_iter().filter_map(|(wedge, place)| Some((wedge, *points.get(&place)?))).collect();
        Ok(Remains { faces, stretched, errors: [out.geometric_error, out.appearance_error] })
    }

    /// The root mean square of how far corners lie from their wedges' own points, in grid steps.
    fn typical_stretch(&self) -> f64 {
        let squared = |wedge: u32| {
            let own = self.welded.grid[self.welded.points[wedge as usize] as usize];
            UVec3::from(own).as_dvec3().distance_squared(UVec3::from(self.place(wedge)).as_dvec3())
        };
        let sum: f64 = self.faces.iter().flat_map(|face| face.wedges).map(squared).sum();
        (sum / (3 * self.faces.len()).max(1) as f64).sqrt()
    }
}
