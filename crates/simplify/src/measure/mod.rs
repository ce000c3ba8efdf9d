//! Measures how far the simplified surface lies from the source, which is no longer at hand after the first level.
//!
//! The samples are the input's vertices, and the source points that its triangles carry as witnesses. Each walks across
//! the result to the triangle that it lies over, which can only overstate its distance. The few that might be the
//! farthest are then searched for properly. Each triangle of the result keeps the highest and lowest of its samples as
//! its own witnesses. `overhang` measures the other way, from the result to the source.

mod overhang;
mod target;
mod witnesses;

use std::collections::BinaryHeap;

use glam::{Vec3A, Vec4};
use patchtree_patch::MeshPatch;

use self::overhang::{Overhangs, Subject};
use self::target::{Hit, Target};
use self::witnesses::Witness;
pub use self::witnesses::Witnesses;
use crate::lattice::Point;
use crate::nearest::NearestVertex;
use crate::output::{Assembler, NO_VERTEX};
use crate::surface::Surface;
use crate::{Input, Simplified, refill};

/// Allows for source points that are farther than any witness.
const MARGIN: f32 = 1.15;
/// The share of an overhang that counts. An error promises a distance of at most 1.5 times itself; the rest allows for
/// points between the samples.
const OVERHANG_SHARE: f32 = 0.8;
/// How many samples of a patch may be compared with all its triangles. Beyond that the error is overstated.
const MOST_SEARCHES: usize = 256;
/// A sample that is overstated by less than this is not worth such a search.
const NEAR_ENOUGH: f32 = 1.02;
/// Colours this close, of 255, look the same.
const COLOUR_TOLERANCE: f32 = 2.0;

#[derive(Default)]
pub struct ErrorMeasurer {
    target: Target,
    overhangs: Overhangs,
    /// The input's vertices and witnesses, where each lies on the lattice, and the triangle found for it.
    samples: Vec<Witness>,
    points: Vec<Point>,
    hits: Vec<Hit>,
    /// For each input triangle and each input vertex in use, a triangle of the result to start looking from.
    triangle_starts: Vec<u32>,
    vertex_starts: Vec<Start>,
    used: Vec<bool>,
    remaining: NearestVertex,
    /// The result's vertex colours, and the width of each of its triangles.
    colours: Vec<Vec3A>,
    widths: Vec<f32>,
    /// Samples that might be the farthest: each one's distance above its number.
    suspects: BinaryHeap<u64>,
    /// For each triangle, its lowest and highest sample, as a height above a sample's number.
    extremes: Vec<[u64; 2]>,
}

#[derive(Clone, Copy)]
struct Start {
    triangle: u32,
    /// How many triangles it was picked from. One of a huge fan says little about where to look.
    fan_size: u32,
}

const NOWHERE: u32 = u32::MAX;

impl ErrorMeasurer {
    pub fn measure(&mut self, surface: &Surface, result: &Assembler, input: &Input<'_>, out: &mut Simplified) {
        out.geometric_error = 0.0;
        out.appearance_error = 0.0;
        out.witnesses.clear();
        if result.welded.is_empty() {
            return;
        }
        self.target.build(&result.points, &result.welded);
        self.choose_starts(surface, result, input.mesh, &out.source_triangles);
        let beyond_lattice = self.collect_samples(surface, input, &out.mesh);
        self.target.walk(&mut self.hits, &self.points);
        let lattice = &surface.lattice;
        out.geometric_error = (self.farthest() * lattice.step() + lattice.rounding()).max(beyond_lattice) * MARGIN;
        let subject = Subject {
            surface,
            result,
            witnesses: input.witnesses,
            triangles_near: &self.triangle_starts,
            source_triangles: &out.source_triangles,
        };
        let overhang = self.overhangs.measure(&subject, out.geometric_error / lattice.step()) * lattice.step();
        out.geometric_error = out.geometric_error.max(OVERHANG_SHARE * overhang);
        if !input.mesh.colours.is_empty() {
            out.appearance_error = self.worst_colour(&out.mesh) * lattice.step();
        }
        self.keep_extremes(lattice.step(), &mut out.witnesses);
    }

    fn choose_starts(&mut self, surface: &Surface, result: &Assembler, mesh: &MeshPatch, survivors: &[u16]) {
        self.remaining.clear();
        let fans = &self.target.fans;
        self.vertex_starts.clear();
        self.vertex_starts.extend(result.representatives.iter().map(|&representative| match representative {
            NO_VERTEX => Start { triangle: NOWHERE, fan_size: u32::MAX },
            _ => Start {
                triangle: fans.of(representative)[0].triangle() as u32,
                fan_size: fans.of(representative).len() as u32,
            },
        }));
        refill(&mut self.used, mesh.positions.len(), false);
        for &vertex in mesh.triangles.as_flattened().iter() {
            self.used[usize::from(vertex)] = true;
        }
        for ((start, &used), &position) in self.vertex_starts.iter_mut().zip(&self.used).zip(&mesh.positions) {
            if !used {
                start.triangle = NOWHERE;
            } else if start.triangle == NOWHERE {
                if self.remaining.is_empty() {
                    let in_use = (0..result.points.len() as u16).filter(|&vertex| !fans.of(vertex).is_empty());
                    self.remaining.build(in_use.map(|vertex| (vertex, result.points[usize::from(vertex)])));
                }
                let nearest = self.remaining.find(surface.lattice.point(position), |_| true);
                start.triangle = nearest.map_or(0, |(vertex, _)| fans.of(vertex)[0].triangle() as u32);
            }
        }
        self.triangle_starts.clear();
        self.triangle_starts.extend(mesh.triangles.iter().map(|triangle| {
            let [a, b, c] = triangle.map(|vertex| self.vertex_starts[usize::from(vertex)]);
            let surer =
                |one: Start, other: Start| std::hint::select_unpredictable(other.fan_size < one.fan_size, other, one);
            surer(surer(a, b), c).triangle
        }));
        for (start, &number) in (0..).zip(survivors) {
            self.triangle_starts[usize::from(number)] = start;
            for vertex in mesh.triangles[usize::from(number)] {
                self.vertex_starts[usize::from(vertex)].triangle = start;
            }
        }
    }

    /// Returns the distance of the farthest witness that the lattice cannot hold, in grid steps.
    fn collect_samples(&mut self, surface: &Surface, input: &Input<'_>, result: &MeshPatch) -> f32 {
        let mesh = input.mesh;
        self.samples.clear();
        self.samples.extend(mesh.positions.iter().enumerate().map(|(vertex, &position)| {
            let [red, green, blue, _] = mesh.colours.get(vertex).copied().unwrap_or_default();
            Witness { position, colour: [red, green, blue], present: true }
        }));
        self.samples.extend(input.witnesses.iter().flat_map(Witnesses::points));
        self.hits.resize(self.samples.len(), Hit::default());
        self.points.resize(self.samples.len(), Point::default());

        let mut count = 0;
        let mut beyond_lattice = 0f32;
        for at in 0..self.samples.len() {
            let sample = self.samples[at];
            let triangle = match at.checked_sub(mesh.positions.len()) {
                None => self.vertex_starts[at].triangle,
                Some(witness) => self.triangle_starts[witness / 2],
            };
            let present = sample.present & (triangle != NOWHERE);
            let (point, fits) = surface.lattice.outside_point(sample.position);
            self.samples[count] = sample;
            self.points[count] = point;
            self.hits[count].triangle = triangle;
            count += usize::from(present & fits);
            if !fits && present {
                let gap = |axis: usize| sample.position[axis].abs_diff(result.positions[0][axis]) as f32;
                beyond_lattice = beyond_lattice.max(Vec3A::new(gap(0), gap(1), gap(2)).length());
            }
        }
        self.samples.truncate(count);
        self.points.truncate(count);
        self.hits.truncate(count);
        beyond_lattice
    }

    /// Each hit bounds its sample's distance from above, so only those that could be the farthest need a closer look.
    fn farthest(&mut self) -> f32 {
        // The bits of floats that are not negative sort as the floats do.
        let size = |hit: &Hit| hit.height.abs().to_bits();
        let Some(top) = (0..self.hits.len()).max_by_key(|&at| size(&self.hits[at])) else { return 0.0 };
        let point = self.points[top];
        self.hits[top] = self.target.search(self.target.descend(self.hits[top], point, 0.0), point, 0.0);
        let mut farthest = self.hits[top].height.abs();

        self.suspects.clear();
        let farther = (0u32..).zip(&self.hits).filter(|(_, hit)| hit.height.abs() > farthest);
        self.suspects.extend(farther.map(|(at, hit)| u64::from(size(hit)) << 32 | u64::from(!at)));
        let mut searches = 0;
        while let Some(at) = self.suspects.pop().map(|key| !(key as u32)) {
            let hit = &mut self.hits[at as usize];
            let point = self.points[at as usize];
            if hit.height.abs() <= farthest {
                break;
            }
            *hit = self.target.descend(*hit, point, farthest);
            if hit.height.abs() > farthest * NEAR_ENOUGH && searches < MOST_SEARCHES {
                searches += 1;
                *hit = self.target.search(*hit, point, farthest);
            }
            farthest = farthest.max(hit.height.abs());
        }
        farthest
    }

    /// A wrong colour counts as a distance: the triangle's width at full contrast, and in proportion below that.
    fn worst_colour(&mut self, mesh: &MeshPatch) -> f32 {
        let colour = |red: u8, green: u8, blue: u8| Vec3A::new(red.into(), green.into(), blue.into());
        self.colours.clear();
        self.colours.extend(mesh.colours.iter().map(|&[red, green, blue, _]| colour(red, green, blue)));
        self.widths.clear();
        self.widths.extend((0..mesh.triangles.len() as u32).map(|triangle| {
            let [a, b, c] = self.target.corners(triangle);
            a.to3(b).cross(a.to3(c)).length().sqrt()
        }));
        let mismatch = |triangle: u32, &Witness { colour: [red, green, blue], .. }: &Witness, point: Point| {
            let weights = self.target.coordinates(triangle, point).max(Vec4::splat(1e-9));
            let [a, b, c] = mesh.triangles[triangle as usize].map(|vertex| self.colours[usize::from(vertex)]);
            let shown = (a * weights.x + b * weights.y + c * weights.z) / (weights.x + weights.y + weights.z);
            let contrast = (shown - colour(red, green, blue)).abs().max_element() - COLOUR_TOLERANCE;
            contrast.max(0.0) * self.widths[triangle as usize] * (1.0 / 255.0)
        };
        let mut worst = 0f32;
        for ((sample, &point), hit) in self.samples.iter().zip(&self.points).zip(&self.hits) {
            let mut least = mismatch(hit.triangle, sample, point);
            if least <= worst {
                continue;
            }
            // A sample on a seam may have been given the triangle on the wrong side.
            for triangle in self.target.around(hit.triangle) {
                if least <= worst {
                    break;
                }
                least = least.min(mismatch(triangle, sample, point) + self.target.hit(triangle, point).height.abs());
            }
            worst = worst.max(least);
        }
        worst
    }

    fn keep_extremes(&mut self, lattice_step: f32, witnesses: &mut Vec<Witnesses>) {
        let overhangs = &self.overhangs.of_triangles;
        refill(&mut self.extremes, overhangs.len(), [u64::MAX, 0]);
        for (number, hit) in (0u64..).zip(&self.hits) {
            let bits = hit.height.to_bits();
            // Flipping the sign bit of a positive float, or all bits of a negative one, makes them sort as integers.
            let ordered = bits ^ (((bits as i32) >> 31) as u32 | 1 << 31);
            let key = u64::from(ordered) << 32 | number;
            let [lowest, highest] = &mut self.extremes[hit.triangle as usize];
            *lowest = key.min(*lowest);
            *highest = key.max(*highest);
        }
        witnesses.extend(self.extremes.iter().zip(overhangs).map(|(&[lowest, highest], overhang)| {
            let witness = |key: u64, present: bool| {
                let sample = &self.samples[(key as u32 as usize).min(self.samples.len() - 1)];
                std::hint::select_unpredictable(present, *sample, Witness::default())
            };
            let points = [witness(lowest, lowest <= highest), witness(highest, lowest < highest)];
            Witnesses::new(points, overhang * lattice_step)
        }));
    }
}
