//! A tile's attributes as bytes: floats that every client reads, or small integers that meshopt compresses well.
//!
//! Positions are floats either way, and lie on one lattice whose step is a power of two. A float holds such a number exactly,
//! so a vertex that two tiles share is at the same place in both.

use std::borrow::Cow;

use bytemuck::Pod;
use glam::{DVec3, Mat3, Vec3};
use patchtree::format::Texture;
use patchtree_gltf::{Array, Component};
use patchtree_mesh_io::gltf::linear_colours;
use patchtree_patch::{MeshPatch, unpack_normal};

/// meshopt's exponential filter has 24 bits for a signed number of steps.
const MANTISSA_BITS: u32 = 24;
pub(super) const MOST_STEPS: f64 = ((1 << (MANTISSA_BITS - 1)) - 2) as f64;

/// In compressed content, the inside of a coarse tile is rounded to a step of at most this share of its error.
pub(super) const COARSE_STEP_SHARE: f64 = 0.25;

/// The bits of a compressed normal's two coordinates, at full detail and in a coarse tile.
const NORMAL_BITS: i32 = 8;
const COARSE_NORMAL_BITS: i32 = 6;

/// The greatest power of two that is no greater than `length`, which must be above zero.
pub(super) fn power_of_two_below(length: f64) -> f64 {
    const FRACTION: u64 = (1 << (f64::MANTISSA_DIGITS - 1)) - 1;
    f64::from_bits(length.to_bits() & !FRACTION)
}

/// The places that one node's vertices may have.
pub(super) struct Lattice {
    /// Zero where that will do, since tiles with the same matrix also round alike on a graphics card.
    pub origin: DVec3,
    pub step: f64,
    /// A multiple of `step`, for the vertices that no other tile has.
    inner_step: f64,
}

impl Lattice {
    pub fn at(origin: DVec3, step: f64) -> Self {
        Self { origin, step, inner_step: step }
    }

    /// None without points. Vertices that are not locked may lie on a step of up to `slack`.
    pub fn for_points(points: &[Vec<DVec3>], mut step: f64, slack: f64) -> Option<Self> {
        let first = *points.iter().flatten().next()?;
        let [least, most] =
            points.iter().flatten().fold([first; 2], |[least, most], &it| [least.min(it), most.max(it)]);
        let inner_step = power_of_two_below(slack.max(step));
        let reach = |origin: DVec3| (least - origin).abs().max((most - origin).abs()).max_element() + inner_step;
        let middle = |step: f64| (least.midpoint(most) / step).round() * step;
        let mut origin = if reach(DVec3::ZERO) > MOST_STEPS * step { middle(step) } else { DVec3::ZERO };
        // The top tiles of a vast, fine model are too wide for floats to keep the step.
        while reach(origin) > MOST_STEPS * step {
            step *= 2.0;
            origin = middle(step);
        }
        Some(Self { origin, step, inner_step: inner_step.max(step) })
    }
}

/// An attribute's bytes.
pub(super) struct Encoded {
    /// Its items are padded to a multiple of four bytes, as glTF demands.
    pub array: Array,
    /// The numbers of an item that are no padding.
    pub components: usize,
    /// What a meshopt decoder must undo.
    pub filter: Option<&'static str>,
}

impl Encoded {
    fn new<T: Pod>(items: &[T], kind: Component, components: usize, is_normalised: bool) -> Self {
        let bytes = bytemuck::cast_slice(items).to_vec();
        let array = Array { kind, components: size_of::<T>() / kind.size(), is_normalised, bytes };
        Self { array, components, filter: None }
    }

    /// One number in the low bytes of each word.
    pub fn of_words(words: &[u32], kind: Component) -> Self {
        Self::new(words, kind, 1, false)
    }
}

/// The order in which a primitive is written.
pub(super) struct Order {
    pub indices: Vec<u32>,
    /// The mesh's number for each vertex, unless they keep their order.
    vertices: Option<Vec<u32>>,
}

impl Order {
    /// An attribute's values in this order.
    pub fn pick<'a, T: Copy>(&self, values: &'a [T]) -> Cow<'a, [T]> {
        match &self.vertices {
            Some(vertices) if !values.is_empty() => vertices.iter().map(|&vertex| values[vertex as usize]).collect(),
            _ => values.into(),
        }
    }
}

pub(super) struct Encoder {
    pub compresses: bool,
    /// Each sRGB byte in linear light.
    linear: [u16; 256],
}

impl Encoder {
    pub fn new(compresses: bool) -> Self {
        let exact = linear_colours();
        Self { compresses, linear: if compresses { roundest_colours(&exact) } else { exact } }
    }

    /// The largest step that would not show in a tile with this error.
    pub fn slack(&self, error: f64) -> f64 {
        if self.compresses { error * COARSE_STEP_SHARE } else { 0.0 }
    }

    /// meshopt wants triangles in strips, and vertices as they are first used. Those at the border come last, so that the
    /// vertices on the finer step are together.
    pub fn order(&self, mesh: &MeshPatch, locked: &[bool], is_mirrored: bool) -> Order {
        let corners = |&[a, b, c]: &[u16; 3]| if is_mirrored { [a, c, b] } else { [a, b, c] }.map(u32::from);
        if !self.compresses || mesh.triangles.is_empty() {
            return Order { indices: mesh.triangles.iter().flat_map(corners).collect(), vertices: None };
        }
        let is_at_border = |triangle: &[u16; 3]| triangle.iter().any(|&at| locked.get(usize::from(at)) == Some(&true));
        let mut indices = Vec::with_capacity(3 * mesh.triangles.len());
        for border in [false, true] {
            let triangles = mesh.triangles.iter().filter(|triangle| is_at_border(triangle) == border);
            let run: Vec<u32> = triangles.flat_map(corners).collect();
            indices.extend(meshopt::optimize_vertex_cache_strip(&run, mesh.positions.len()));
        }
        let numbers: Vec<u32> = (0..mesh.positions.len() as u32).collect();
        let vertices = meshopt::optimize_vertex_fetch(&mut indices, &numbers);
        Order { indices, vertices: Some(vertices) }
    }

    /// Also gives the box of the positions as they are written.
    pub fn positions(
        &self,
        lattice: &Lattice,
        placed: &[DVec3],
        locked: &[bool],
        order: &Order,
    ) -> (Encoded, [DVec3; 2]) {
        let Lattice { origin, step, inner_step } = *lattice;
        let locked = order.pick(locked);
        let is_locked = |vertex: usize| locked.get(vertex).copied().unwrap_or(true);
        let mut bounds = [DVec3::INFINITY, DVec3::NEG_INFINITY];
        let mut written_step = inner_step;
        let placed = order.pick(placed);
        let words = placed.iter().enumerate().map(|(vertex, &point)| {
            let own_step = if is_locked(vertex) { step } else { inner_step };
            written_step = written_step.min(own_step);
            // A long triangle may reach beyond the steps that a float can count.
            let least_step = 2.0 * power_of_two_below((point - origin).abs().max_element() / MOST_STEPS);
            let own_step = own_step.max(least_step);
            // Halves go up, so that the result does not depend on the origin.
            let point = ((point - origin) / own_step + 0.5).floor() * own_step;
            bounds = [bounds[0].min(point), bounds[1].max(point)];
            if self.compresses {
                exponential(point, written_step.max(least_step))
            } else {
                bytemuck::cast(point.as_vec3().to_array())
            }
        });
        let mut encoded = Encoded::new(&words.collect::<Vec<[u32; 3]>>(), Component::F32, 3, false);
        encoded.filter = self.compresses.then_some("EXPONENTIAL");
        (encoded, bounds)
    }

    pub fn normals(&self, packed: &[[u16; 2]], bits: u8, turn: Mat3, is_coarse: bool) -> Encoded {
        let turned =
            packed.iter().map(|&normal| (turn * Vec3::from(unpack_normal(normal, bits))).normalize_or(Vec3::Y));
        if !self.compresses {
            return Encoded::new(&turned.map(Into::into).collect::<Vec<[f32; 3]>>(), Component::F32, 3, false);
        }
        let padded: Vec<[f32; 4]> = turned.map(|normal| normal.extend(0.0).into()).collect();
        let bits = if is_coarse { COARSE_NORMAL_BITS } else { NORMAL_BITS };
        let folded = meshopt::encode_filter_oct::<i8>(&padded, bits);
        Encoded { filter: Some("OCTAHEDRAL"), ..Encoded::new(&folded, Component::I8, 3, true) }
    }

    pub fn colours(&self, colours: &[[u8; 4]]) -> Encoded {
        let linear = |&[red, green, blue, alpha]: &[u8; 4]| {
            let [red, green, blue] = [red, green, blue].map(|byte| self.linear[usize::from(byte)]);
            [red, green, blue, u16::from_le_bytes([alpha; 2])]
        };
        Encoded::new(&colours.iter().map(linear).collect::<Vec<_>>(), Component::U16, 4, true)
    }

    pub fn uvs(&self, uvs: &[[u16; 2]], texture: &Texture) -> Encoded {
        if self.compresses {
            return Encoded::new(uvs, Component::U16, 2, true);
        }
        let [across, down] = texture.uv_scale();
        let floats: Vec<[f32; 2]> = uvs.iter().map(|&[u, v]| [f32::from(u) * across, f32::from(v) * down]).collect();
        Encoded::new(&floats, Component::F32, 2, false)
    }

    /// What a material must multiply UVs by, if they are written as the model has them.
    pub fn uv_scale(&self, texture: &Texture) -> Option<[f32; 2]> {
        self.compresses.then(|| texture.uv_scale().map(|scale| scale * f32::from(u16::MAX)))
    }
}

/// A point as whole steps, with the step's exponent in the high byte.
fn exponential(point: DVec3, step: f64) -> [u32; 3] {
    let exponent = (step.to_bits() >> (f64::MANTISSA_DIGITS - 1)) as i32 - (f64::MAX_EXP - 1);
    let word = |steps: f64| (exponent as u32) << MANTISSA_BITS | steps as i32 as u32 & ((1 << MANTISSA_BITS) - 1);
    let steps = point / step;
    [word(steps.x), word(steps.y), word(steps.z)]
}

/// For each sRGB byte, the light that has the most zeros at its end and lies between those of the bytes beside it.
/// For all but dark colours the low byte is then zero, and costs nothing.
fn roundest_colours(exact: &[u16; 256]) -> [u16; 256] {
    std::array::from_fn(|byte| {
        let allowed = exact[byte.saturating_sub(1)]..=exact[(byte + 1).min(255)];
        let to_bits = |zeros: u32| {
            let rounded = (u32::from(exact[byte]) + (1 << zeros) / 2).min(u16::MAX.into());
            (rounded >> zeros << zeros) as u16
        };
        (1..=u8::BITS).rev().map(to_bits).find(|light| allowed.contains(light)).unwrap_or(exact[byte])
    })
}
