//! Gives each vertex the planes that it should stay near, and lists the edges.
//!
//! A vertex's quadric starts as the planes of its faces, weighted by area. Those alone would let anything slide along
//! the surface, so more planes stand across it: on rims, on seams, against steps in colour, and at the tips of needles.
//!
//! Finding rims needs a count of each edge's triangles, which is slow. A checksum of the edges that leave and arrive at
//! each vertex shows the few vertices where that is worth doing.

use glam::{Vec3A, Vec4};
use patchtree_patch::MeshPatch;

use super::queue::Candidate;
use crate::fans::Corner;
use crate::quadric::Quadric;
use crate::refill;
use crate::surface::{LOCKED, RIM, SEAM, SHARP, Surface};
use crate::table::Table;

/// The weight of a rim's plane for each unit of squared edge length. A face's plane weighs twice its area.
const RIM_WEIGHT: f32 = 2.0;
/// The same for a seam of full contrast, from each side.
const SEAM_WEIGHT: f32 = 0.5;
/// The weight, beside a face's own, of the plane that holds a step of full contrast within the face in place.
const COLOUR_WEIGHT: f32 = 0.5;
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
    /// For each vertex, the sum of its faces' normals, then of their lengths.
    normals: Table<Vec4>,
    /// The weight of an ordinary vertex's planes.
    pub typical_weight: f32,
}

impl Planes {
    /// The surface must be freshly indexed.
    pub fn seed(
        &mut self,
        surface: &mut Surface,
        mesh: &MeshPatch,
        quadrics: &mut Table<Quadric>,
        edges: &mut Vec<Candidate>,
    ) {
        let count = surface.points.len();
        quadrics.refill(count, Quadric::default());
        self.imbalance.refill(count, 0);
        self.normals.refill(count, Vec4::ZERO);
        for (number, vertices) in surface.live() {
            let [a, b, c] = vertices.map(|vertex| surface.point(vertex));
            let sides = [a.to3(b), a.to3(c)];
            let normal = sides[0].cross(sides[1]);
            let size = normal.length().max(1.0);
            let mut planes = Quadric::plane(normal, size.recip());
            if !mesh.colours.is_empty() {
                let colours = surface.corner_wedges[number].map(|wedge| mesh.colours[usize::from(wedge)]);
                planes.add_planes(&colour_plane(colours, sides, normal / size, size));
            }
            let hashes = vertices.map(scramble);
            for (corner, vertex) in vertices.map(usize::from).into_iter().enumerate() {
                quadrics[vertex].add_planes(&planes);
                self.normals[vertex] += normal.extend(size);
                let turn = hashes[(corner + 1) % 3].wrapping_sub(hashes[(corner + 2) % 3]);
                self.imbalance[vertex] = self.imbalance[vertex].wrapping_add(turn);
            }
        }
        self.typical_weight = self.mean_weight();
        self.hold_tips(surface, quadrics);
        for (imbalance, flags) in self.imbalance.iter_mut().zip(surface.flags.iter()) {
            *imbalance |= u32::from(flags & SEAM);
        }

        // An edge is listed by its lower vertex. At a balanced one, exactly one of its triangles leaves along it.
        refill(edges, 3 * surface.live_triangles + 1, Candidate::default());
        let mut listed = 0;
        for (_, [a, b, c]) in surface.live() {
            for ends in [[a, b], [b, c], [c, a]] {
                edges[listed].ends = ends;
                listed += usize::from((ends[0] < ends[1]) & (self.imbalance[usize::from(ends[0])] == 0));
            }
        }
        edges.truncate(listed);
        refill(&mut self.spokes, count, Spoke::default());
        for vertex in 0..count as u16 {
            if self.imbalance[usize::from(vertex)] != 0 {
                self.count_spokes(surface, mesh, vertex);
                self.hold_rims_and_seams(surface, vertex, &mut quadrics[usize::from(vertex)], edges);
            }
        }
    }

    /// The faces of a needle or a fin lie along it, so their planes would let it shrink for nothing. Its tip gets a
    /// plane across it, as heavy as an ordinary vertex however small its own faces are.
    fn hold_tips(&self, surface: &mut Surface, quadrics: &mut [Quadric]) {
        for (vertex, (sum, &imbalance)) in (0..u16::MAX).zip(self.normals.iter().zip(self.imbalance.iter())) {
            let agreement = Vec3A::from_vec4(*sum).length_squared() / (sum.w * sum.w);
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
                let quadric = &mut quadrics[usize::from(vertex)];
                quadric.add_planes(&Quadric::plane(inwards, weight * sharpness));
                quadric.add_planes(&Quadric::point(weight * TIP_ANCHOR * sharpness.powi(4)));
                surface.flags[usize::from(vertex)] |= SHARP;
            }
        }
    }

    /// The geometric mean, near enough, which a few huge faces do not sway.
    fn mean_weight(&self) -> f32 {
        let used = self.normals.iter().filter(|sum| sum.w > 0.0);
        let (bits, count) = used.fold((0, 0), |(bits, count), sum| (bits + u64::from(sum.w.to_bits()), count + 1));
        f32::from_bits((bits / count.max(1)) as u32)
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
                    let face = along.cross(here.to3(surface.point(apex))).normalize_or_zero();
                    quadric.add_planes(&Quadric::plane(along.cross(face), weight));
                    surface.flags[usize::from(vertex)] |= u8::from(spoke.uses == 1) * RIM;
                }
            }
        }
    }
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

/// The plane that resists sliding along the gradient of the colour channel that changes most across a face.
#[inline]
fn colour_plane(colours: [[u8; 4]; 3], sides: [Vec3A; 2], unit_normal: Vec3A, size: f32) -> Quadric {
    let mut steepest = (0, 0, 0);
    for channel in 0..3 {
        let [a, b, c] = colours.map(|colour| i32::from(colour[channel]));
        let range = a.max(b).max(c) - a.min(b).min(c);
        steepest = std::hint::select_unpredictable(range > steepest.0, (range, b - a, c - a), steepest);
    }
    let (range, first_rise, second_rise) = steepest;
    let gradient = (sides[1] * first_rise as f32 - sides[0] * second_rise as f32).cross(unit_normal);
    let contrast = range as f32 / 255.0;
    Quadric::plane(gradient, COLOUR_WEIGHT * contrast * contrast * size / gradient.length_squared().max(1.0))
}
