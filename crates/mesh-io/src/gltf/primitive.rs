//! One primitive, placed, as vertices and triangles.

use std::ops::Range;

use glam::{DMat3, DMat4, DVec3};
use patchtree_gltf::json::list;

use super::accessor::Accessor;
use super::buffers::Buffers;
use super::document::Item;
use super::draco::Draco;
use super::look::{Look, Looks, Tint};
use super::pose::Instance;
use crate::outlet::Outlet;
use crate::table::Table;
use crate::{Error, NO_MATERIAL, ReadOptions, Scalar, Triangles, Vertices, colour};

const RUN: usize = 1 << 14;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Points,
    Lines,
    Triangles,
    Strip,
    Fan,
}

impl Mode {
    pub fn of(primitive: &Item<'_>) -> Result<Self, Error> {
        Ok(match primitive.optional("mode")?.unwrap_or(4) {
            0 => Self::Points,
            1..=3 => Self::Lines,
            4 => Self::Triangles,
            5 => Self::Strip,
            6 => Self::Fan,
            other => return Err(primitive.malformed(format!("expected a mode from 0 to 6, found {other}"))),
        })
    }

    /// How many triangles so many corners make.
    pub fn triangles(self, corners: usize) -> usize {
        match self {
            Self::Points | Self::Lines => 0,
            Self::Triangles => corners / 3,
            Self::Strip | Self::Fan => corners.saturating_sub(2),
        }
    }

    pub fn has_faces(self) -> bool {
        !matches!(self, Self::Points | Self::Lines)
    }
}

pub(super) struct Primitive<'a> {
    item: &'a Item<'a>,
    mode: Mode,
    look: Look,
    positions: Accessor,
    normals: Option<Accessor>,
    colours: Option<Accessor>,
    uvs: Option<Table<[f32; 2]>>,
    scalars: Vec<Option<Accessor>>,
    indices: Option<Accessor>,
    /// Each set of joints, with its weights. Empty unless a copy has a skin.
    influences: Vec<[Accessor; 2]>,
    /// How each morph target moves positions and normals. Empty unless a copy has weights for them.
    targets: Vec<[Option<Accessor>; 2]>,
    /// The outlet's number for its material, if it shows an image.
    material: u32,
    /// Whether its vertex colours multiply that image.
    pub is_tinted: bool,
}

/// The attribute that holds a scalar.
fn scalar_attribute<'a>(primitive: &'a Item<'_>, scalar: &str) -> Option<&'a String> {
    let mut names = primitive.json["attributes"].as_object()?.keys();
    names.find(|name| name.strip_prefix('_').is_some_and(|name| name.eq_ignore_ascii_case(scalar)))
}

impl<'a> Primitive<'a> {
    pub fn open(
        buffers: &mut Buffers<'_>,
        item: &'a Item<'a>,
        look: Look,
        instances: &[Instance],
        scalars: &[Scalar],
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let extension = item.json["extensions"].get(super::draco::EXTENSION);
        let draco = extension.map(|extension| Draco::decode(buffers, item.with(extension))).transpose()?;
        let mut count = None;
        let mut attribute = |name: &str, least_components: usize| {
            let Some(number) = item.with(&item.json["attributes"]).optional(name)? else { return Ok(None) };
            let decoded = match &draco {
                Some(draco) => {
                    draco.attribute(name, buffers.document.item("accessors", number)?.json["normalized"] == true)?
                }
                None => None,
            };
            let accessor = decoded.map_or_else(|| Accessor::open(buffers, number), Ok)?;
            let count = *count.get_or_insert(accessor.count);
            if accessor.count < count || accessor.components < least_components {
                let name = name.escape_debug();
                return Err(
                    item.malformed(format!("expected {name} to have {count} items of {least_components} numbers"))
                );
            }
            Ok(Some(accessor))
        };
        let positions = attribute("POSITION", 3)?.ok_or_else(|| item.malformed("expected POSITION"))?;
        let normals = if options.normals { attribute("NORMAL", 3)? } else { None };
        // Integer colours can only be fractions, though some exporters forget to say so.
        let colours = attribute("COLOR_0", 3)?.filter(|_| !look.is_emissive).map(Accessor::normalised);
        let mut uvs = None;
        if let Some(texture) = look.texture
            && let Some(accessor) = attribute(&format!("TEXCOORD_{}", texture.uv_set), 2)?
        {
            let table = uvs.insert(Table::new(options.table_bytes(2), options.temp_dir.as_deref()));
            let place = |uv: [f64; 2]| texture.transform.transform_point2(uv.into()).as_vec2().to_array();
            for range in runs(positions.count) {
                table.extend(&accessor.read(range)?.into_iter().map(place).collect::<Vec<_>>())?;
            }
        }
        let scalars =
            scalars.iter().map(|s| scalar_attribute(item, &s.name).map_or(Ok(None), |name| attribute(name, 1)));
        let scalars = scalars.collect::<Result<_, _>>()?;
        let mut influences = Vec::new();
        while instances.iter().any(|instance| instance.joints.is_some())
            && let Some(joints) = attribute(&format!("JOINTS_{}", influences.len()), 4)?
            && let Some(weights) = attribute(&format!("WEIGHTS_{}", influences.len()), 4)?
        {
            influences.push([joints, weights.normalised()]);
        }
        let is_morphed = instances.iter().any(|instance| instance.morphs.is_some());
        let targets = if is_morphed { open_targets(buffers, item, positions.count)? } else { Vec::new() };
        let (mode, indices) = match (Mode::of(item)?, draco) {
            (mode, Some(draco)) if mode.has_faces() => (Mode::Triangles, Some(draco.indices())),
            (mode, Some(_)) => (mode, None),
            (mode, None) => {
                (mode, item.optional("indices")?.map(|number| Accessor::open(buffers, number)).transpose()?)
            }
        };
        Ok(Self {
            item,
            mode,
            look,
            positions,
            normals,
            colours,
            uvs,
            scalars,
            indices,
            influences,
            targets,
            material: NO_MATERIAL,
            is_tinted: false,
        })
    }

    /// Gives the outlet the primitive's material, if it shows an image.
    pub fn give_material(&mut self, looks: &mut Looks, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        if let Some(texture) = self.look.texture.filter(|_| self.uvs.is_some()) {
            (self.material, self.is_tinted) = looks.tinted(&texture, self.tint()?, outlet);
        }
        Ok(())
    }

    fn tint(&self) -> Result<Tint, Error> {
        let Some(colours) = &self.colours else { return Ok(Tint::WHITE) };
        let has_alpha = colours.components == 4 && !self.look.is_opaque;
        let mut plain = None;
        for range in runs(self.positions.count) {
            for [red, green, blue, alpha] in colours.read(range)? {
                let bits =
                    [red, green, blue, if has_alpha { alpha } else { 1.0 }].map(|value| (value as f32).to_bits());
                if *plain.get_or_insert(bits) != bits {
                    return Ok(Tint::Varying);
                }
            }
        }
        Ok(plain.map_or(Tint::WHITE, Tint::Plain))
    }

    /// The joints that place a copy, if it has a skin. Its node's transform then has no effect.
    fn joints<'b>(&self, instance: &'b Instance) -> Option<&'b [DMat4]> {
        instance.joints.as_deref().filter(|joints| !self.influences.is_empty() && !joints.is_empty())
    }

    /// Positions (`slot` 0) or normals (1), with the copy's morph targets applied.
    fn morphed(
        &self,
        rest: &Accessor,
        slot: usize,
        instance: &Instance,
        range: Range<usize>,
    ) -> Result<Vec<[f64; 3]>, Error> {
        let mut values = rest.read(range.clone())?;
        for (target, &weight) in self.targets.iter().zip(instance.morphs.as_deref().unwrap_or_default()) {
            let Some(offsets) = target[slot].as_ref().filter(|_| weight != 0.0) else { continue };
            for (value, offset) in values.iter_mut().zip(offsets.read::<3>(range.clone())?) {
                *value = (DVec3::from(*value) + DVec3::from(offset) * weight).to_array();
            }
        }
        Ok(values)
    }

    /// Each vertex's transform: the mean of its joints', by their weights.
    fn blend(&self, joints: &[DMat4], range: Range<usize>) -> Result<Vec<DMat4>, Error> {
        let mut sums = vec![(DMat4::ZERO, 0.0); range.len()];
        for [numbers, weights] in &self.influences {
            let pulls = numbers.read::<4>(range.clone())?.into_iter().zip(weights.read::<4>(range.clone())?);
            for ((sum, total), (numbers, weights)) in sums.iter_mut().zip(pulls) {
                for (number, weight) in numbers.into_iter().zip(weights).filter(|&(_, weight)| weight > 0.0) {
                    let absent =
                        || self.item.malformed(format!("joint {number} is used, but the skin has {}", joints.len()));
                    *sum += *joints.get(number as usize).ok_or_else(absent)? * weight;
                    *total += weight;
                }
            }
        }
        Ok(sums.into_iter().map(|(sum, total)| if total > 0.0 { sum * total.recip() } else { joints[0] }).collect())
    }

    pub fn give_vertices(&self, instance: &Instance, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        for range in runs(self.positions.count) {
            let mut run = Vertices { colours: self.colours(range.clone())?, ..Vertices::default() };
            run.positions = self.morphed(&self.positions, 0, instance, range.clone())?;
            let normals = self.normals.as_ref().map(|normals| self.morphed(normals, 1, instance, range.clone()));
            let normals = normals.transpose()?.unwrap_or_default();
            if let Some(joints) = self.joints(instance) {
                let transforms = self.blend(joints, range.clone())?;
                for (position, transform) in run.positions.iter_mut().zip(&transforms) {
                    *position = place(transform, *position);
                }
                run.normals.extend(normals.iter().zip(&transforms).map(|(normal, own)| turn(&cofactors(own), normal)));
            } else {
                for position in &mut run.positions {
                    *position = place(&instance.transform, *position);
                }
                let cofactors = cofactors(&instance.transform);
                run.normals.extend(normals.iter().map(|normal| turn(&cofactors, normal)));
            }
            for scalar in &self.scalars {
                let values = scalar.as_ref().map(|scalar| scalar.read::<1>(range.clone())).transpose()?;
                run.scalars.push(values.map_or_else(|| vec![0.0; range.len()], Vec::into_flattened));
            }
            outlet.vertices(&mut run)?;
        }
        Ok(())
    }

    fn colours(&self, range: Range<usize>) -> Result<Vec<[u8; 4]>, Error> {
        let factor = self.look.factor;
        // An image cannot be partly transparent.
        let is_opaque = self.look.is_opaque || self.is_tinted;
        let shade = |colour: [f64; 4]| {
            let [r, g, b, a] = std::array::from_fn(|channel| colour[channel] as f32 * factor[channel]);
            colour::from_linear([r, g, b, if is_opaque { 1.0 } else { a }])
        };
        Ok(match &self.colours {
            Some(colours) if colours.components == 4 => colours.read(range)?.into_iter().map(shade).collect(),
            Some(colours) => colours.read(range)?.into_iter().map(|[r, g, b]| shade([r, g, b, 1.0])).collect(),
            None if factor == [1.0; 4] => Vec::new(),
            None => vec![shade([1.0; 4]); range.len()],
        })
    }

    /// `first` is the number that the primitive's first vertex was given.
    pub fn give_triangles(&mut self, instance: &Instance, first: u32, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let len = self.indices.as_ref().unwrap_or(&self.positions).count;
        let count = self.mode.triangles(len);
        let is_mirrored = mirrors(self.joints(instance).map_or(&instance.transform, |joints| &joints[0]));
        if self.mode == Mode::Triangles {
            outlet.count("indices skipped after a primitive's last whole triangle", len as u64 % 3);
        }
        let mut run = Triangles::default();
        for faces in runs(count) {
            run.indices = self.faces(faces)?;
            if is_mirrored {
                run.indices.iter_mut().for_each(|triangle| triangle.swap(1, 2));
            }
            if let Some(uvs) = &mut self.uvs {
                for &[a, b, c] in &run.indices {
                    run.uvs.push([uvs.get(a as usize)?, uvs.get(b as usize)?, uvs.get(c as usize)?]);
                }
                run.materials.resize(run.len(), self.material);
            }
            run.indices.as_flattened_mut().iter_mut().for_each(|index| *index += first);
            outlet.triangles(&mut run)?;
        }
        Ok(())
    }

    fn faces(&self, faces: Range<usize>) -> Result<Vec<[u32; 3]>, Error> {
        if self.mode == Mode::Triangles {
            return Ok(self.corners(3 * faces.start..3 * faces.end)?.as_chunks().0.to_vec());
        }
        let (hub, corners) = (self.corners(0..1)?[0], self.corners(faces.start..faces.end + 2)?);
        let triangle = |(face, at): (usize, &[u32])| match (self.mode, face % 2) {
            (Mode::Fan, _) => [at[1], at[2], hub],
            (_, 0) => [at[0], at[1], at[2]],
            _ => [at[0], at[2], at[1]],
        };
        Ok(faces.zip(corners.windows(3)).map(triangle).collect())
    }

    fn corners(&self, range: Range<usize>) -> Result<Vec<u32>, Error> {
        let Some(indices) = &self.indices else { return Ok(range.map(|index| index as u32).collect()) };
        let (values, count) = (indices.read::<1>(range.clone())?.into_flattened(), self.positions.count);
        if indices.kind.is_float() {
            return Err(self.item.malformed("expected the indices to be integers"));
        }
        if let Some(at) = values.iter().position(|index| !(0.0..count as f64).contains(index)) {
            let corner = range.start + at;
            let face = if self.mode == Mode::Triangles { corner / 3 } else { corner.saturating_sub(2) };
            let cause =
                format!("face {face} has index {}, out of range: there are {count} vertices, from 0", values[at]);
            return Err(self.item.malformed(cause));
        }
        Ok(values.into_iter().map(|index| index as u32).collect())
    }
}

fn open_targets(buffers: &mut Buffers<'_>, item: &Item<'_>, count: usize) -> Result<Vec<[Option<Accessor>; 2]>, Error> {
    let mut targets = Vec::new();
    for target in list(&item.json["targets"]) {
        let mut open =
            |name| item.with(target).optional(name)?.map(|number| Accessor::open(buffers, number)).transpose();
        let offsets = [open("POSITION")?, open("NORMAL")?];
        if offsets.iter().flatten().any(|accessor| accessor.count < count) {
            return Err(item.malformed(format!("expected each morph target to have {count} items")));
        }
        targets.push(offsets);
    }
    Ok(targets)
}

#[inline]
fn place(transform: &DMat4, [x, y, z]: [f64; 3]) -> [f64; 3] {
    (transform.x_axis * x + transform.y_axis * y + transform.z_axis * z + transform.w_axis).truncate().to_array()
}

/// These turn normals as the inverse transpose does, and exist for a flattened node too.
fn cofactors(transform: &DMat4) -> DMat3 {
    let DMat3 { x_axis: x, y_axis: y, z_axis: z } = DMat3::from_mat4(*transform);
    DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y)) * if mirrors(transform) { -1.0 } else { 1.0 }
}

#[inline]
fn turn(cofactors: &DMat3, normal: &[f64; 3]) -> [f32; 3] {
    (*cofactors * DVec3::from(*normal)).normalize_or_zero().as_vec3().to_array()
}

fn mirrors(transform: &DMat4) -> bool {
    DMat3::from_mat4(*transform).determinant() < 0.0
}

fn runs(count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(RUN).map(move |first| first..count.min(first + RUN))
}

/// A primitive without positions is never drawn.
pub(super) fn has_positions(primitive: &Item<'_>) -> bool {
    !primitive.json["attributes"]["POSITION"].is_null()
}
