//! One primitive, placed, as vertices and triangles.

use std::ops::Range;

use glam::{DMat3, DMat4, DVec3};

use super::accessor::Accessor;
use super::document::{Buffers, Item};
use super::draco::Draco;
use super::look::Look;
use crate::outlet::Outlet;
use crate::table::Table;
use crate::{Error, ReadOptions, Scalar, ScalarType, Triangles, Vertices, colour};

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

    pub fn has_faces(self) -> bool {
        !matches!(self, Self::Points | Self::Lines)
    }
}

pub(super) struct Primitive<'a> {
    item: Item<'a>,
    mode: Mode,
    look: Look,
    positions: Accessor,
    normals: Option<Accessor>,
    colours: Option<Accessor>,
    uvs: Option<Table<[f32; 2]>>,
    scalars: Vec<Option<Accessor>>,
    indices: Option<Accessor>,
}

/// The attribute that holds a scalar.
fn scalar_attribute<'a>(primitive: &Item<'a>, scalar: &str) -> Option<&'a String> {
    let mut names = primitive.json["attributes"].as_object()?.keys();
    names.find(|name| name.strip_prefix('_').is_some_and(|name| name.eq_ignore_ascii_case(scalar)))
}

impl<'a> Primitive<'a> {
    pub fn open(
        buffers: &mut Buffers<'a>,
        item: Item<'a>,
        look: Look,
        scalars: &[Scalar],
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let extension = item.json["extensions"].get(super::draco::EXTENSION);
        let draco = extension.map(|extension| Draco::decode(buffers, item.with(extension))).transpose()?;
        let mut count = None;
        let mut attribute = |name: &str, least_components: usize| {
            let Some(number) = item.with(&item.json["attributes"]).optional(name)? else { return Ok(None) };
            let is_normalised = buffers.document.item("accessors", number)?.json["normalized"] == true;
            let accessor = match draco.as_ref().map(|draco| draco.attribute(name, is_normalised)).transpose()? {
                Some(Some(accessor)) => accessor,
                _ => Accessor::open(buffers, number)?,
            };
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
        let colours = attribute("COLOR_0", 3)?.map(Accessor::normalised);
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
            scalars.iter().map(|s| scalar_attribute(&item, &s.name).map_or(Ok(None), |name| attribute(name, 1)));
        let scalars = scalars.collect::<Result<_, _>>()?;
        let (mode, indices) = match (Mode::of(&item)?, draco) {
            (mode, Some(draco)) if mode.has_faces() => (Mode::Triangles, Some(draco.indices())),
            (mode, Some(_)) => (mode, None),
            (mode, None) => {
                (mode, item.optional("indices")?.map(|number| Accessor::open(buffers, number)).transpose()?)
            }
        };
        Ok(Self { item, mode, look, positions, normals, colours, uvs, scalars, indices })
    }

    pub fn give_vertices(&self, transform: &DMat4, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        // The cofactors turn normals as the inverse transpose does, and exist for a flattened node too.
        let DMat3 { x_axis: x, y_axis: y, z_axis: z } = DMat3::from_mat4(*transform);
        let cofactors =
            DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y)) * if mirrors(transform) { -1.0 } else { 1.0 };
        let place = |p: [f64; 3]| (x * p[0] + y * p[1] + z * p[2] + transform.w_axis.truncate()).to_array();
        let turn = |normal: [f64; 3]| (cofactors * DVec3::from(normal)).normalize_or_zero().as_vec3().to_array();
        for range in runs(self.positions.count) {
            let mut run = Vertices { colours: self.colours(range.clone())?, ..Vertices::default() };
            run.positions = self.positions.read(range.clone())?.into_iter().map(place).collect();
            if let Some(normals) = &self.normals {
                run.normals = normals.read(range.clone())?.into_iter().map(turn).collect();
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
        let Look { factor, is_opaque, .. } = self.look;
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
    pub fn give_triangles(&mut self, transform: &DMat4, first: u32, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let len = self.indices.as_ref().unwrap_or(&self.positions).count;
        let count = if self.mode == Mode::Triangles { len / 3 } else { len.saturating_sub(2) };
        if self.mode == Mode::Triangles {
            outlet.count("indices skipped after a primitive's last whole triangle", len as u64 % 3);
        }
        let mut run = Triangles::default();
        for faces in runs(count) {
            run.indices = self.faces(faces)?;
            if mirrors(transform) {
                run.indices.iter_mut().for_each(|triangle| triangle.swap(1, 2));
            }
            if let (Some(uvs), Some(texture)) = (&mut self.uvs, self.look.texture) {
                for &[a, b, c] in &run.indices {
                    run.uvs.push([uvs.get(a as usize)?, uvs.get(b as usize)?, uvs.get(c as usize)?]);
                }
                run.materials.resize(run.len(), texture.material);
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
        if indices.kind == ScalarType::F32 {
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

fn mirrors(transform: &DMat4) -> bool {
    DMat3::from_mat4(*transform).determinant() < 0.0
}

fn runs(count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(RUN).map(move |first| first..count.min(first + RUN))
}
