//! A PLY file's faces and strips, as triangles.

use super::binary::take_triangles;
use super::colours::ColourLayout;
use super::header::{Element, Property};
use super::textured::TexturedFace;
use super::values::{PlainFace, Stop, Values};
use super::{Ply, VertexTables};
use crate::ahead::ahead;
use crate::chunk::push_at;
use crate::colour::ColourRange;
use crate::error::quoted;
use crate::outlet::{Outlet, UNUSED_UVS};
use crate::polygon::{MOST_CORNERS, Triangulator};
use crate::source::Source;
use crate::{Error, NO_MATERIAL, ReadOptions, Triangles};

const RUN: usize = 1 << 15;
const MOST_RUN_BYTES: usize = 1 << 20;
const TEXCOORDS: [&str; 2] = ["texcoord", "texcoords"];

/// The list of vertex numbers: by its usual names, or else the only list of integers.
pub(super) fn index_list(element: &Element) -> Option<usize> {
    element
        .find_list(&["vertex_indices", "vertex_index"])
        .or_else(|| element.properties.iter().position(|property| property.list.is_some() && !property.kind.is_float()))
}

pub(super) struct Faces<'a> {
    ply: &'a Ply,
    source: &'a Source,
    options: &'a ReadOptions,
    element: &'a Element,
    indices: usize,
    colour: Option<(ColourLayout, ColourRange)>,
    texcoords: Option<usize>,
    texture_number: Option<usize>,
    /// The material of each of the header's images. Empty when textures are not wanted.
    materials: &'a [u32],
    /// Read in a pass of their own, and only when a polygon or a UV needs them.
    tables: Option<VertexTables>,
    triangulator: Triangulator,
    /// The current record: its single values, its vertex numbers and its UVs.
    singles: Vec<f64>,
    corners: Vec<u32>,
    uvs: Vec<f32>,
    run: Triangles,
    run_colours: Vec<[f32; 4]>,
}

impl<'a> Faces<'a> {
    pub fn new(
        ply: &'a Ply,
        source: &'a Source,
        options: &'a ReadOptions,
        (element, indices): (&'a Element, usize),
        materials: &'a [u32],
        colour: Option<ColourLayout>,
    ) -> Self {
        let texcoords = element.find_list(&TEXCOORDS);
        let materials = if texcoords.is_some() || ply.layout.uv.is_some() { materials } else { &[] };
        Self {
            ply,
            source,
            options,
            element,
            indices,
            colour: colour.map(|colour| (colour, colour.range())),
            texcoords: texcoords.filter(|_| !materials.is_empty()),
            texture_number: element.find(&["texnumber"]),
            materials,
            tables: None,
            triangulator: Triangulator::default(),
            singles: vec![0.0; element.properties.len()],
            corners: Vec::new(),
            uvs: Vec::new(),
            run: Triangles::default(),
            run_colours: Vec::new(),
        }
    }

    pub fn read(mut self, values: &mut impl Values, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let is_strips = self.element.name == "tristrips";
        let plain = self.plain_shape().filter(|_| !is_strips);
        let mut face = if is_strips { 0 } else { self.read_triangles(values, outlet)? };
        let mut by_corners = [0; 3];
        while face < self.element.count {
            if let Some(shape) = plain {
                let before = self.run.len();
                let most = (self.element.count - face).min((RUN - before) as u64) as usize;
                values.plain_triangles(shape, most, self.ply.vertex_count() as u32, &mut self.run.indices);
                face += (self.run.len() - before) as u64;
            }
            if face < self.element.count && self.run.len() < RUN {
                let result = self.read_record(values, is_strips, outlet);
                result.map_err(|stop| values.explain(stop, self.element, face))?;
                match self.corners.len() {
                    _ if is_strips => {}
                    few @ 0..3 => by_corners[few] += 1,
                    _ => self.add_polygon().map_err(|stop| values.explain(stop, self.element, face))?,
                }
                face += 1;
            }
            if self.run.len() >= RUN {
                self.flush(values.offset(), outlet)?;
            }
        }
        outlet.skip_lines(by_corners[2]);
        outlet.count(crate::outlet::SKIPPED_FACES, by_corners[0] + by_corners[1]);
        self.flush(values.offset(), outlet)?;
        self.report(outlet);
        Ok(())
    }

    /// Reads the first faces in bulk if their layout allows, and returns how many.
    fn read_triangles(&mut self, values: &mut impl Values, outlet: &mut Outlet<'_>) -> Result<u64, Error> {
        let limit = self.ply.vertex_count() as u32;
        if let Some(shape) = self.plain_shape()
            && let Some(stride) = shape.stored_size()
        {
            let take = move |bytes: &[u8]| {
                let mut run = Triangles { indices: Vec::with_capacity(bytes.len() / stride), ..Triangles::default() };
                take_triangles(bytes, shape, false, limit, &mut run.indices);
                run
            };
            return self.read_ahead(stride, take, values, outlet);
        }
        let shape_with = |uvs| TexturedFace::of(self.element, [self.indices, uvs], self.texture_number, self.materials);
        match self.texcoords.filter(|_| self.colour.is_none()).and_then(shape_with) {
            Some(shape) => self.read_ahead(shape.stride, move |bytes| shape.take(bytes, limit), values, outlet),
            None => Ok(0),
        }
    }

    /// Reads on all threads, in the hope that every face is a triangle and so lies at a known place. Stops at the first that
    /// is not, and returns how many came before it.
    fn read_ahead(
        &mut self,
        stride: usize,
        take: impl Fn(&[u8]) -> Triangles + Send + Sync + 'static,
        values: &mut impl Values,
        outlet: &mut Outlet<'_>,
    ) -> Result<u64, Error> {
        let Some(start) = values.stored_offset() else { return Ok(0) };
        let size = stride as u64;
        let count = self.element.count.min((self.source.len() - start) / size);
        let run_len = RUN.min(MOST_RUN_BYTES.div_ceil(stride));
        let source = self.source.clone();
        let read_run = move |first: u64| -> Result<_, Error> {
            let len = (count - first).min(run_len as u64);
            Ok(take(&source.bytes(start + first * size, len * size)?))
        };
        let mut done = 0;
        for run in ahead((0..count).step_by(run_len), self.options.jobs_ahead(2 * run_len * stride), read_run) {
            self.run = run?;
            done += self.run.len() as u64;
            if self.run.len() < run_len {
                break;
            }
            self.flush(start + done * size, outlet)?;
        }
        values.pass_over(done * size);
        Ok(done)
    }

    /// Notes the properties that were not used.
    fn report(&self, outlet: &mut Outlet<'_>) {
        let mut used = vec![self.indices];
        used.extend(self.texture_number);
        used.extend(ColourLayout::of(self.element).into_iter().flat_map(ColourLayout::properties));
        match &self.colour {
            Some((_, range)) => range.report(outlet),
            None if ColourLayout::of(self.element).is_some() => outlet.leave_out("face colours beside vertex colours"),
            None => {}
        }
        if let Some(texcoords) = self.element.find_list(&TEXCOORDS) {
            used.push(texcoords);
            if self.options.textures && self.materials.is_empty() {
                outlet.leave_out(UNUSED_UVS);
            }
        }
        for (_, property) in self.element.properties.iter().enumerate().filter(|(number, _)| !used.contains(number)) {
            outlet.leave_out(format!("the face property {}", quoted(property.name.as_bytes())));
        }
    }

    fn plain_shape(&self) -> Option<PlainFace> {
        let (before, rest) = self.element.properties.split_at(self.indices);
        let (list, after) = rest.split_first()?;
        let bytes = |properties: &[Property]| properties.iter().map(|property| property.kind.size()).sum();
        let is_plain = before.iter().chain(after).all(|property| property.list.is_none());
        (is_plain && self.colour.is_none() && self.materials.is_empty()).then_some(PlainFace {
            length: list.list?,
            index: list.kind,
            other_values: [before.len(), after.len()],
            other_bytes: [bytes(before), bytes(after)],
        })
    }

    fn read_record(&mut self, values: &mut impl Values, is_strips: bool, outlet: &mut Outlet<'_>) -> Result<(), Stop> {
        values.start_record()?;
        self.corners.clear();
        self.uvs.clear();
        for (number, property) in self.element.properties.iter().enumerate() {
            let Some(length) = property.list else {
                self.singles[number] = values.value(property)?;
                continue;
            };
            let len = values.list_len(length)?;
            if number == self.indices && is_strips {
                self.read_strips(values, property, len, outlet)?;
                continue;
            }
            if len > MOST_CORNERS as u64 {
                return Err(Stop::Invalid(format!("has a list of {len} values; expected at most {MOST_CORNERS}")));
            }
            for _ in 0..len {
                let value = values.value(property)?;
                if number == self.indices {
                    self.corners.push(self.vertex_number(value)?);
                } else if Some(number) == self.texcoords {
                    self.uvs.push(value as f32);
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn vertex_number(&self, value: f64) -> Result<u32, Stop> {
        let count = self.ply.vertex_count();
        match value as u32 {
            index if f64::from(index) == value && u64::from(index) < count => Ok(index),
            _ => Err(Stop::Invalid(format!("has index {value}, out of range: there are {count} vertices, from 0"))),
        }
    }

    /// One list may hold every strip of the model, parted by -1, so it is never held whole.
    fn read_strips(
        &mut self,
        values: &mut impl Values,
        property: &Property,
        len: u64,
        outlet: &mut Outlet<'_>,
    ) -> Result<(), Stop> {
        let (mut last, mut seen) = ([0; 2], 0u64);
        for _ in 0..len {
            let value = values.value(property)?;
            if value == -1.0 || value == f64::from(u32::MAX) {
                seen = 0;
                continue;
            }
            let ([a, b], c) = (last, self.vertex_number(value)?);
            (last, seen) = ([b, c], seen + 1);
            if seen >= 3 {
                self.corners.clear();
                self.corners.extend(if seen % 2 == 1 { [a, b, c] } else { [b, a, c] });
                self.add_triangle([0, 1, 2])?;
            }
            if self.run.len() >= RUN {
                self.flush(values.offset(), outlet)?;
            }
        }
        Ok(())
    }

    fn tables(&mut self) -> Result<&mut VertexTables, Error> {
        match &mut self.tables {
            Some(tables) => Ok(tables),
            none => Ok(none.insert(self.ply.vertex_tables(self.source, self.options)?)),
        }
    }

    fn add_polygon(&mut self) -> Result<(), Stop> {
        if self.corners.len() == 3 {
            self.add_triangle([0, 1, 2])?;
        } else {
            let mut triangulator = std::mem::take(&mut self.triangulator);
            triangulator.corners.clear();
            for corner in 0..self.corners.len() {
                let index = self.corners[corner] as usize;
                triangulator.corners.push(self.tables()?.positions.get(index)?);
            }
            let triangles = triangulator.triangulate().map_err(Stop::Invalid)?;
            triangles.iter().try_for_each(|&triangle| self.add_triangle(triangle))?;
            self.triangulator = triangulator;
        }
        if let Some((colour, _)) = self.colour {
            self.run_colours.resize(self.run.len(), colour.of_record(&self.singles));
        }
        Ok(())
    }

    #[inline]
    fn add_triangle(&mut self, corners: [usize; 3]) -> Result<(), Error> {
        self.run.indices.push(corners.map(|corner| self.corners[corner]));
        if self.materials.is_empty() { Ok(()) } else { self.add_texture(corners) }
    }

    fn add_texture(&mut self, corners: [usize; 3]) -> Result<(), Error> {
        let image = self.texture_number.map_or(0.0, |number| self.singles[number]);
        let Some(&material) = self.materials.get(image as usize).filter(|_| image >= 0.0) else { return Ok(()) };
        let mut uvs = [[0.0; 2]; 3];
        for (uv, corner) in uvs.iter_mut().zip(corners) {
            let index = self.corners[corner] as usize;
            let [u, v] = match self.uvs.get(2 * corner..2 * corner + 2) {
                Some(&[u, v]) => [u, v],
                _ if self.ply.layout.uv.is_some() => self.tables()?.uvs.get(index)?,
                _ => return Ok(()),
            };
            *uv = [u, 1.0 - v];
        }
        let triangle = self.run.len() - 1;
        push_at(&mut self.run.uvs, triangle, uvs, [[0.0; 2]; 3]);
        push_at(&mut self.run.materials, triangle, material, NO_MATERIAL);
        Ok(())
    }

    fn flush(&mut self, offset: u64, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        if let Some((colour, range)) = &mut self.colour {
            range.settle(&self.run_colours, |range| {
                self.ply.reread(self.source, self.options, self.element, |run| {
                    range.observe(&colour.of_run(run));
                    Ok(())
                })
            })?;
            self.run.colours = range.convert(&self.run_colours);
            self.run_colours.clear();
        }
        outlet.triangles(&mut self.run)?;
        outlet.progress(offset)
    }
}
