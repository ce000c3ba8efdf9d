//! Turns what is left of the surface into a patch.
//!
//! The live triangles keep their order, and their vertices are numbered as they are first used. Colours and normals
//! are blended last, by replaying the merges, which keeps attributes out of the collapse loop.

use glam::{Vec3A, Vec4};
use patchtree_patch::{MeshPatch, pack_normal, unpack_normal};

use crate::fans::{LIVE, Triangle};
use crate::lattice::Point;
use crate::surface::{LOCKED, MOVED, Surface};
use crate::{Input, Options, Witnesses, refill};

/// Stands for no vertex; a patch has one vertex too few to use this number.
pub const NO_VERTEX: u16 = u16::MAX;

/// Two positions becoming one. Each goes by the number of the first input vertex that has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Collapse {
    /// The vertex that stays.
    pub kept: u16,
    /// The vertex whose triangles pass to `kept`. Those that had both vanish.
    pub removed: u16,
}

/// A simplified patch. Pass the same one again to reuse its memory.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Simplified {
    /// The result, without groups or unused vertices. It has a triangle if the input had one with three positions.
    pub mesh: MeshPatch,
    /// One record for each triangle, to hand back with it when it is simplified again.
    pub witnesses: Vec<Witnesses>,
    /// For each vertex, the input vertex that it descends from and whose texture coordinates and scalars it has.
    pub source_vertices: Vec<u16>,
    /// For each triangle, the input triangle that it descends from, corner for corner. They ascend.
    pub source_triangles: Vec<u16>,
    /// Every collapse, in order. Where vertices may not move, replaying them leaves the result's triangles and those
    /// that were dropped instead: small parts, and repeats after clustering.
    pub collapses: Vec<Collapse>,
    /// How far the source lies from the result, and the result from the source, in grid steps.
    pub geometric_error: f32,
    /// How far the source's colours seem to have moved, in grid steps. Zero without colours.
    pub appearance_error: f32,
}

#[derive(Default)]
pub struct Assembler {
    /// The result's triangles with seams closed: all vertices at one position go by one of their numbers.
    pub welded: Vec<Triangle>,
    /// Where the result's vertices lie.
    pub points: Vec<Point>,
    /// For each input vertex, the vertex of `welded` that stands for it, if any does.
    pub representatives: Vec<u16>,
    /// For each of the result's vertices, whether it may have new attributes.
    free: Vec<bool>,
    numbers: Vec<u16>,
    blended: Vec<Vec4>,
    sums: Vec<Vec3A>,
}

impl Assembler {
    pub fn assemble(&mut self, surface: &mut Surface, input: &Input<'_>, options: &Options, out: &mut Simplified) {
        self.renumber(surface, input.mesh, out);
        out.collapses.clone_from(&surface.collapses);
        copy_attributes(input.mesh, &out.source_vertices, &mut out.mesh);
        if !options.move_vertices {
            return;
        }
        if !input.mesh.colours.is_empty() {
            self.blend(surface, input.mesh.colours.iter().map(|colour| Vec4::from_array(colour.map(f32::from))));
            for (colour, &wedge) in out.mesh.colours.iter_mut().zip(&out.source_vertices) {
                *colour = (self.blended[usize::from(wedge)] + 0.5).to_array().map(|channel| channel as u8);
            }
        }
        if input.mesh.normals.is_empty() {
            return;
        }
        let bits = input.normal_bits;
        if options.recompute_normals {
            self.sum_face_normals(&out.mesh, bits);
        } else {
            let unpacked = input.mesh.normals.iter().map(|&normal| Vec3A::from(unpack_normal(normal, bits)));
            self.blend(surface, unpacked.map(|normal| normal.extend(0.0)));
            self.sums.clear();
            self.sums.extend(out.source_vertices.iter().map(|&at| Vec3A::from_vec4(self.blended[usize::from(at)])));
        }
        for ((normal, &sum), &free) in out.mesh.normals.iter_mut().zip(&self.sums).zip(&self.free) {
            if free && sum != Vec3A::ZERO {
                *normal = pack_normal(sum.to_array(), bits);
            }
        }
    }

    /// Fills in the result's triangles and positions, numbering wedges as they are first used.
    fn renumber(&mut self, surface: &mut Surface, source: &MeshPatch, out: &mut Simplified) {
        let count = source.positions.len();
        out.source_triangles.clear();
        out.source_triangles.resize(source.triangles.len() + 1, 0);
        let mut kept = 0;
        for (number, triangle) in surface.triangles.iter().enumerate() {
            out.source_triangles[kept] = number as u16;
            kept += usize::from(triangle[3]);
        }
        out.source_triangles.truncate(kept);

        refill(&mut self.numbers, count, NO_VERTEX);
        refill(&mut out.source_vertices, count + 1, 0);
        let mut used = 0;
        out.mesh.triangles.clear();
        out.mesh.triangles.extend(out.source_triangles.iter().map(|&number| {
            surface.corner_wedges[usize::from(number)].map(|wedge| {
                // A wedge without a number has the largest there is, so the minimum gives it the next one.
                let wedge = surface.wedges.survivor(wedge);
                let number = &mut self.numbers[usize::from(wedge)];
                *number = used.min(*number);
                out.source_vertices[usize::from(used)] = wedge;
                used += u16::from(*number == used);
                *number
            })
        }));
        out.source_vertices.truncate(usize::from(used));

        refill(&mut self.representatives, count, NO_VERTEX);
        out.mesh.positions.clear();
        self.points.clear();
        self.free.clear();
        for (number, &wedge) in out.source_vertices.iter().enumerate() {
            let vertex = surface.vertices.survivor(wedge);
            let point = surface.point(vertex);
            let moved = surface.has(vertex, MOVED);
            out.mesh.positions.push(if moved {
                surface.lattice.position(point)
            } else {
                source.positions[usize::from(vertex)]
            });
            self.points.push(point);
            self.free.push(!surface.has(vertex, LOCKED));
            self.representatives[usize::from(vertex)] = number as u16;
        }
        for wedge in 0..count as u16 {
            self.representatives[usize::from(wedge)] =
                self.representatives[usize::from(surface.vertices.survivor(wedge))];
        }
        self.welded.clear();
        self.welded.extend(out.source_triangles.iter().map(|&number| {
            let [a, b, c] =
                surface.corner_wedges[usize::from(number)].map(|wedge| self.representatives[usize::from(wedge)]);
            [a, b, c, LIVE]
        }));
    }

    fn blend(&mut self, surface: &Surface, values: impl Iterator<Item = Vec4>) {
        self.blended.clear();
        self.blended.extend(values);
        for blend in &surface.blends {
            let removed = self.blended[usize::from(blend.removed)];
            let kept = &mut self.blended[usize::from(blend.kept)];
            *kept += (removed - *kept) * blend.share;
        }
    }

    /// Sums face normals round each vertex. Where faces disagree in winding, the old normal says which way is out.
    fn sum_face_normals(&mut self, mesh: &MeshPatch, bits: u8) {
        let face = |triangle: &[u16; 3]| {
            let [a, b, c] = triangle.map(|vertex| self.points[usize::from(vertex)]);
            a.to3(b).cross(a.to3(c))
        };
        // The last lane sums the areas, to show where normals cancel.
        refill(&mut self.blended, mesh.positions.len(), Vec4::ZERO);
        for triangle in &mesh.triangles {
            let normal = face(triangle);
            let sized = normal.extend(normal.length());
            for &vertex in triangle {
                self.blended[usize::from(vertex)] += sized;
            }
        }
        self.sums.clear();
        self.sums.extend(self.blended.iter().zip(&mesh.normals).map(|(&sized, &old)| {
            let sum = Vec3A::from_vec4(sized);
            let agreed = sum.length() > 0.3 * sized.w && sum.dot(unpack_normal(old, bits).into()) > 0.0;
            if agreed { sum } else { Vec3A::ZERO }
        }));
    }
}

fn copy_attributes(source: &MeshPatch, wedges: &[u16], mesh: &mut MeshPatch) {
    fn pick<T: Copy>(from: &[T], wedges: &[u16], to: &mut Vec<T>) {
        to.clear();
        if !from.is_empty() {
            to.extend(wedges.iter().map(|&wedge| from[usize::from(wedge)]));
        }
    }
    pick(&source.normals, wedges, &mut mesh.normals);
    pick(&source.colours, wedges, &mut mesh.colours);
    pick(&source.uvs, wedges, &mut mesh.uvs);
    mesh.scalars.resize_with(source.scalars.len(), Vec::new);
    for (from, to) in source.scalars.iter().zip(&mut mesh.scalars) {
        pick(from, wedges, to);
    }
    mesh.group_ends.clear();
}
