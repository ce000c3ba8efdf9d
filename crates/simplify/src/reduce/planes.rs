//! Gives each vertex the planes that it should stay near, and lists the edges.
//!
//! A vertex's quadric starts as the planes of its faces, weighted by area. Those alone would let anything slide along
//! the surface, so more planes stand across it: on rims, on seams, at the tips of needles, and against changes
//! within a face (`faces`).
//!
//! Finding rims needs a count of each edge's triangles, which is slow. A checksum of the edges that leave and arrive at
//! each vertex shows the few vertices where that is worth doing.

use glam::{Vec3A, Vec4};
use patchtree_patch::MeshPatch;

use super::costs::End;
use super::faces::FacePlanes;
use super::queue::Candidate;
use crate::fans::{Corner, GONE};
use crate::lanes::Lanes;
use crate::lattice::cross;
use crate::quadric::Quadric;
use crate::surface::{LOCKED, OPEN, RIM, SEAM, SHARP, Surface};
use crate::table::Table;

/// The weight of a rim's plane for each unit of squared edge length. A face's plane weighs twice its area.
const RIM_WEIGHT: f32 = 2.0;
/// The same for a seam of full contrast, from each side.
const SEAM_WEIGHT: f32 = 0.5;
/// Face normals agree by the squared length of their sum over the square of their summed lengths. Above this a vertex
/// cannot be a tip.
const SMOOTH_AGREEMENT: f32 = 0.8;
/// Below this it lies on a fin.
const FIN_AGREEMENT: f32 = 0.25;
/// It is a needle's tip when the mean of its edges' directions has more than this squared length.
const NEEDLE_SHARPNESS: f32 = 0.6;
/// The weight of the plane across the sharpest tip, beside a typical vertex's.
const TIP_WEIGHT: f32 = 0.3;
/// The share of that weight which also keeps it from sliding sideways.
const TIP_ANCHOR: f32 = 0.2;

/// What is known of the edge from the vertex in hand to a neighbour.
#[derive(Clone, Copy, Default)]
struct Spoke {
    uses: u32,
    /// The first triangle on the edge, as its corner at the vertex in hand and the index of the neighbour's corner.
    first: (Corner, u8),
    contrast: f32,
}

#[derive(Default)]
pub struct Planes {
    /// Zero where each edge that leaves a vertex also arrives at it: nearly everywhere, and there is no rim.
    imbalance: Table<u32>,
    spokes: Vec<Spoke>,
    /// The weight of an ordinary vertex's planes.
    pub typical_weight: f32,
}

impl Planes {
    /// The surface must be freshly indexed.
    pub fn seed<L: Lanes>(
        &mut self,
        surface: &mut Surface,
        mesh: &MeshPatch,
        holds_shading: bool,
        ends: &mut Vec<End>,
        edges: &mut Vec<Candidate>,
    ) {
        let count = surface.points.len();
        L::enter(
            #[inline(always)]
            || self.add_faces::<L>(surface, holds_shading, ends),
        );
        self.typical_weight = mean_weight(ends);
        self.hold_tips(surface, ends);
        for (imbalance, flags) in self.imbalance.iter_mut().zip(surface.flags.iter_mut()) {
            *flags |= u8::from((*imbalance != 0) | (*flags & LOCKED != 0)) * OPEN;
            *imbalance |= u32::from(*flags & SEAM);
        }

        // An edge is listed by its lower vertex. At a balanced one, exactly one of its triangles leaves along it.
        edges.resize(3 * surface.live_triangles + 1, Candidate::default());
        let mut listed = 0;
        for (_, [a, b, c]) in surface.live() {
            for ends in [[a, b], [b, c], [c, a]] {
                edges[listed] = Candidate { ends, refusals: 0 };
                listed += usize::from((ends[0] < ends[1]) & (self.imbalance[usize::from(ends[0])] == 0));
            }
        }
        edges.truncate(listed);
        // Each spoke is cleared after use.
        self.spokes.resize(count, Spoke::default());
        for vertex in 0..count as u16 {
            if self.imbalance[usize::from(vertex)] != 0 {
                self.count_spokes(surface, mesh, vertex);
                self.hold_rims_and_seams(surface, vertex, &mut ends[usize::from(vertex)].quadric, edges);
            }
        }
    }

    /// All planes pass through their vertex, so a quadric's linear part is free to sum the faces' normals and their lengths.
    #[inline(always)]
    fn add_faces<L: Lanes>(&mut self, surface: &Surface, holds_shading: bool, ends: &mut Vec<End>) {
        let vertices = surface.points.iter().zip(surface.flags.iter());
        ends.clear();
        ends.extend(vertices.map(|(&point, flags)| End::new(Quadric::default(), point, flags & LOCKED != 0)));
        self.imbalance.refill(ends.len(), 0);
        let ends = &mut ends[..];
        let mut faces = FacePlanes::default();
        for (start, triangles) in (0..).step_by(L::WIDTH).zip(surface.triangles.chunks(L::WIDTH)) {
            faces.compute::<L>(surface, start, holds_shading);
            for (lane, &[a, b, c, state]) in (0..L::WIDTH).zip(triangles) {
                if state == GONE {
                    continue;
                }
                let planes = Quadric {
                    diagonal: Vec3A::from_vec4(faces.diagonals[lane]),
                    mixed: Vec3A::from_vec4(faces.mixed[lane]),
                    linear: faces.normals[lane],
                };
                for (vertex, next, previous) in [(a, b, c), (b, c, a), (c, a, b)] {
                    let vertex = usize::from(vertex);
                    ends[vertex].quadric = ends[vertex].quadric.plus(&planes);
                    let turn = scramble(next).wrapping_sub(scramble(previous));
                    self.imbalance[vertex] = self.imbalance[vertex].wrapping_add(turn);
                }
            }
        }
    }

    /// The faces of a needle or a fin lie along it, so their planes would let it shrink for nothing. Its tip gets a
    /// plane across it, as heavy as an ordinary vertex however small its own faces are. This uses up the sums of normals.
    fn hold_tips(&self, surface: &mut Surface, ends: &mut [End]) {
        for (vertex, (End { quadric, .. }, &imbalance)) in (0..u16::MAX).zip(ends.iter_mut().zip(self.imbalance.iter()))
        {
            let sum = std::mem::replace(&mut quadric.linear, Vec4::ZERO);
            let agreement = Vec3A::from_vec4(sum).length_squared() / (sum.w * sum.w);
            if sum.w == 0.0 || (agreement > SMOOTH_AGREEMENT && imbalance == 0) {
                continue;
            }
            let here = surface.point(vertex);
            let spokes = surface.fans.of(vertex).iter().flat_map(|corner| {
                let triangle = surface.triangles[corner.triangle()];
                [corner.next(), corner.previous()].map(|far| here.to3(surface.point(triangle[far])).normalize_or_zero())
            });
            let inwards = spokes.sum::<Vec3A>() / (2 * surface.valence(vertex)) as f32;
            let sharpness = inwards.length_squared();

            if (imbalance == 0 && agreement < FIN_AGREEMENT) || sharpness > NEEDLE_SHARPNESS {
                let weight = TIP_WEIGHT * self.typical_weight;
                quadric.add_planes(&Quadric::plane(inwards, weight * sharpness));
                quadric.add_planes(&Quadric::point(weight * TIP_ANCHOR * sharpness.powi(4)));
                surface.flags[usize::from(vertex)] |= SHARP;
            }
        }
    }

    fn count_spokes(&mut self, surface: &Surface, mesh: &MeshPatch, vertex: u16) {
        let on_seam = surface.has(vertex, SEAM);
        for &corner in surface.fans.of(vertex) {
            for far in [corner.next(), corner.previous()] {
                let spoke = &mut self.spokes[usize::from(surface.triangles[corner.triangle()][far])];
                if spoke.uses == 0 {
                    spoke.first = (corner, far as u8);
                } else if on_seam {
                    let (first, first_far) = spoke.first;
                    let one = surface.corner_wedges[first.triangle()];
                    let other = surface.corner_wedges[corner.triangle()];
                    let here = contrast(mesh, one[first.index()], other[corner.index()]);
                    spoke.contrast = here.max(contrast(mesh, one[usize::from(first_far)], other[far]));
                }
                spoke.uses += 1;
            }
        }
    }

    /// Adds a plane at right angles to the face along each rim and seam, lists the edges and clears the spokes.
    fn hold_rims_and_seams(
        &mut self,
        surface: &mut Surface,
        vertex: u16,
        quadric: &mut Quadric,
        edges: &mut Vec<Candidate>,
    ) {
        let here = surface.point(vertex);
        for &corner in surface.fans.of(vertex) {
            let triangle = surface.triangles[corner.triangle()];
            let next = triangle[corner.next()];
            let previous = triangle[corner.previous()];
            for (neighbour, apex) in [(next, previous), (previous, next)] {
                let spoke = std::mem::take(&mut self.spokes[usize::from(neighbour)]);
                if spoke.uses == 0 || (surface.has(vertex, LOCKED) && surface.has(neighbour, LOCKED)) {
                    continue;
                }
                if vertex < neighbour {
                    edges.push(Candidate { ends: [vertex, neighbour], refusals: 0 });
                }
                let weight = if spoke.uses == 1 { RIM_WEIGHT } else { 2.0 * SEAM_WEIGHT * spoke.contrast.powi(2) };
                if weight > 0.0 {
                    let along = here.to3(surface.point(neighbour));
                    let face = cross(along, here.to3(surface.point(apex))).normalize_or_zero();
                    quadric.add_planes(&Quadric::plane(cross(along, face), weight));
                    surface.flags[usize::from(vertex)] |= u8::from(spoke.uses == 1) * RIM;
                }
            }
        }
    }
}

/// The geometric mean of the vertices' areas, near enough, which a few huge faces do not sway.
fn mean_weight(ends: &[End]) -> f32 {
    let areas = ends.iter().map(|end| end.quadric.linear.w).filter(|&area| area > 0.0);
    let (bits, count) = areas.fold((0, 0), |(bits, count), area| (bits + u64::from(area.to_bits()), count + 1));
    f32::from_bits((bits / count.max(1)) as u32)
}

#[inline(always)]
fn scramble(vertex: u16) -> u32 {
    let mixed = (u32::from(vertex) + 1).wrapping_mul(0x9E37_79B1);
    (mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B)
}

/// How unlike two wedges are, from 0 to 1. Normals do not count: the faces' own planes hold a hard edge.
fn contrast(mesh: &MeshPatch, one: u16, other: u16) -> f32 {
    let one = usize::from(one);
    let other = usize::from(other);
    if mesh.uvs.get(one) != mesh.uvs.get(other) || mesh.scalars.iter().any(|column| column[one] != column[other]) {
        return 1.0;
    }
    let (Some(one), Some(other)) = (mesh.colours.get(one), mesh.colours.get(other)) else { return 0.0 };
    f32::from((0..4).fold(0, |most, channel| one[channel].abs_diff(other[channel]).max(most))) / 255.0
}
