//! From a piece of the model to triangles on the screen.

use glam::{Mat3, Vec2, Vec3};

use crate::atlas::Atlas;

/// Nothing nearer than this is drawn. Lengths here are in units of the distance from the eye to its target.
pub const NEAR: f32 = 1e-4;

/// A pinhole camera at the origin. In view space x is right, y is down and z is depth.
#[derive(Clone, Copy)]
pub struct Lens {
    /// From the model's axes to view space.
    pub rotation: Mat3,
    /// In samples.
    pub focal_length: f32,
    /// Width and height in samples.
    pub size: [usize; 2],
}

impl Lens {
    fn centre(&self) -> Vec2 {
        Vec2::new(self.size[0] as f32, self.size[1] as f32) / 2.0
    }

    /// The point in view space that shows at `screen`, at one over `nearness` from the eye.
    pub fn unproject(&self, screen: Vec2, nearness: f32) -> Vec3 {
        ((screen - self.centre()) / self.focal_length).extend(1.0) / nearness
    }
}

/// Triangles to draw, relative to the eye.
#[derive(Default)]
pub struct Piece {
    pub positions: Vec<[f32; 3]>,
    /// Empty for flat shading.
    pub normals: Vec<[f32; 3]>,
    /// One for each position.
    pub colours: Vec<[u8; 4]>,
    /// In texels of the atlas, whose colours multiply the others.
    pub uvs: Vec<Vec2>,
    pub atlas: Option<Atlas>,
    pub triangles: Vec<[u32; 3]>,
}

/// A vertex in view space, with all that is interpolated across a triangle.
#[derive(Clone, Copy)]
pub struct Corner {
    pub view: Vec3,
    pub screen: Vec2,
    /// Zero for flat shading.
    pub normal: Vec3,
    pub colour: Vec3,
    pub uv: Vec2,
}

impl Corner {
    fn new(lens: &Lens, view: Vec3, normal: Vec3, colour: Vec3, uv: Vec2) -> Self {
        Self { view, screen: view.truncate() * (lens.focal_length / view.z) + lens.centre(), normal, colour, uv }
    }

    /// Where the edge from this corner, in front of the near plane, to one behind it crosses the plane.
    fn clipped(&self, behind: &Self, lens: &Lens) -> Self {
        let share = (self.view.z - NEAR) / (self.view.z - behind.view.z);
        let view = self.view.lerp(behind.view, share).with_z(NEAR);
        Self::new(
            lens,
            view,
            self.normal.lerp(behind.normal, share),
            self.colour.lerp(behind.colour, share),
            self.uv.lerp(behind.uv, share),
        )
    }
}

/// A triangle whose box holds some sample.
pub struct ScreenTriangle {
    pub corners: [u32; 3],
    /// The first column and row of samples in its box, and the ones after the last.
    pub from: [u16; 2],
    pub to: [u16; 2],
}

/// A piece on the screen.
pub struct Projected {
    pub corners: Vec<Corner>,
    pub triangles: Vec<ScreenTriangle>,
    pub atlas: Option<Atlas>,
}

impl Projected {
    pub fn new(piece: Piece, lens: &Lens) -> Self {
        let corners = piece.positions.iter().zip(&piece.colours).enumerate().map(|(vertex, (&position, colour))| {
            let normal = piece.normals.get(vertex).map_or(Vec3::ZERO, |&normal| lens.rotation * Vec3::from(normal));
            let colour = Vec3::new(colour[0].into(), colour[1].into(), colour[2].into());
            Corner::new(
                lens,
                lens.rotation * Vec3::from(position),
                normal,
                colour,
                piece.uvs.get(vertex).copied().unwrap_or_default(),
            )
        });
        let mut this = Self { corners: corners.collect(), triangles: Vec::new(), atlas: piece.atlas };
        for &triangle in &piece.triangles {
            match triangle.map(|vertex| this.corners[vertex as usize].view.z >= NEAR) {
                [true, true, true] => this.push(triangle, lens),
                [false, false, false] => {}
                in_front => this.push_clipped(triangle, in_front, lens),
            }
        }
        this
    }

    fn push(&mut self, corners: [u32; 3], lens: &Lens) {
        let [a, b, c] = corners.map(|vertex| self.corners[vertex as usize].screen);
        let samples_before = |point: Vec2| [0, 1].map(|axis| ((point[axis] + 0.5) as u16).min(lens.size[axis] as u16));
        let from = samples_before(a.min(b).min(c));
        let to = samples_before(a.max(b).max(c));
        if from[0] < to[0] && from[1] < to[1] {
            self.triangles.push(ScreenTriangle { corners, from, to });
        }
    }

    fn push_clipped(&mut self, triangle: [u32; 3], in_front: [bool; 3], lens: &Lens) {
        let mut polygon = Vec::with_capacity(4);
        for (start, end) in [(0, 1), (1, 2), (2, 0)] {
            if in_front[start] {
                polygon.push(triangle[start]);
            }
            if in_front[start] != in_front[end] {
                let [front, behind] = if in_front[start] { [start, end] } else { [end, start] }
                    .map(|corner| self.corners[triangle[corner] as usize]);
                polygon.push(self.corners.len() as u32);
                self.corners.push(front.clipped(&behind, lens));
            }
        }
        for edge in polygon[1..].windows(2) {
            self.push([polygon[0], edge[0], edge[1]], lens);
        }
    }
}
