//! Stanford polygon files.

mod ascii;
mod binary;
mod colours;
mod faces;
mod header;
mod textured;
mod values;
mod verbatim;
mod vertices;
mod write;

use std::collections::BTreeSet;

pub(crate) use verbatim::{read as read_verbatim, write as write_verbatim};
pub(crate) use write::start;

use self::ascii::TextValues;
use self::binary::BinaryValues;
use self::colours::ColourLayout;
use self::faces::{Faces, index_list};
use self::header::{Element, Encoding, PlyHeader};
use self::values::Values;
use self::vertices::{Run, VertexLayout, for_each_run, for_each_run_of_vertices};
use crate::error::quoted;
use crate::outlet::{Outlet, only_lines};
use crate::reader::Body;
use crate::source::Source;
use crate::table::Table;
use crate::{Error, Header, Material, ReadOptions};

struct Ply {
    header: PlyHeader,
    /// Which element holds the vertices.
    vertices: usize,
    layout: VertexLayout,
    /// The names of a text file's integers that have more digits than a double.
    rounded: Vec<String>,
}

/// What faces need to know of their vertices.
struct VertexTables {
    positions: Table<[f64; 3]>,
    uvs: Table<[f32; 2]>,
}

fn is_vertices(element: &Element) -> bool {
    matches!(&*element.name, "vertex" | "vertices" | "point" | "points")
}

fn has_faces(element: &Element) -> bool {
    element.count > 0 && matches!(&*element.name, "face" | "faces" | "tristrips" | "polygon" | "triangle")
}

fn has_lines(element: &Element) -> bool {
    element.count > 0 && matches!(&*element.name, "edge" | "edges" | "line" | "lines")
}

fn skip(
    values: &mut impl Values,
    element: &Element,
    mut progress: impl FnMut(u64) -> Result<(), Error>,
) -> Result<(), Error> {
    if values.jump_over(element) { Ok(()) } else { for_each_run(values, element, |_, offset| progress(offset)) }
}

pub(crate) fn open(source: &Source, options: &ReadOptions, facts: &mut Header) -> Result<Box<dyn Body>, Error> {
    let mut header = PlyHeader::read(source)?;
    if header.encoding != Encoding::Text {
        for element in &mut header.elements {
            ColourLayout::declare_packed_as_integer(element);
        }
    }
    let elements = &header.elements;
    if elements.iter().any(|element| element.name == "chunk")
        && elements.iter().any(|e| e.find(&["packed_position"]).is_some())
    {
        return Err(source.unsupported("this is a compressed splat file; export it as an ordinary PLY"));
    }
    let vertices = elements.iter().position(is_vertices);
    let vertices = vertices.ok_or_else(|| source.malformed("expected the header to list a vertex element"))?;
    let faces = elements.iter().filter(|element| has_faces(element) && !options.vertices_only);
    if let Some(element) = faces.clone().find(|element| index_list(element).is_none()) {
        return Err(
            source.malformed(format!("expected the faces to have a list vertex_indices, found {}", element.names()))
        );
    }
    facts.faces = Some(faces.map(|element| element.count).sum());
    facts.is_cloud = facts.faces == Some(0);
    if facts.is_cloud && !options.vertices_only && elements.iter().any(has_lines) {
        return Err(only_lines(source));
    }
    let layout = VertexLayout::of(source, options, &elements[vertices], facts.is_cloud)?;
    let mut ply = Ply { header, vertices, layout, rounded: Vec::new() };
    ply.keep_wide_integers(source, options, facts.is_cloud)?;
    if !ply.header.texture_files.is_empty() && options.scalars.is_empty() {
        ply.layout.drop_uvs_from_scalars();
    }
    facts.vertices = Some(ply.vertex_count());
    facts.scalars = ply.layout.scalars(&ply.header.elements[vertices]);
    Ok(Box::new(ply))
}

impl Body for Ply {
    fn read(self: Box<Self>, source: &Source, options: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        match self.header.encoding {
            Encoding::Text => {
                self.read_from(TextValues::new(source, options, self.header.len), source, options, outlet)
            }
            _ => self.read_from(self.binary_values(source), source, options, outlet),
        }
    }
}

impl Ply {
    fn vertex_count(&self) -> u64 {
        self.header.elements[self.vertices].count
    }

    /// Looks through the 64-bit integers among the scalars, and splits those that a double would round.
    fn keep_wide_integers(&mut self, source: &Source, options: &ReadOptions, is_cloud: bool) -> Result<(), Error> {
        const FIRST_INEXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        let element = &self.header.elements[self.vertices];
        let wide = self.layout.wide_scalars(element);
        if wide.is_empty() {
            return Ok(());
        }
        let mut inexact = BTreeSet::new();
        self.reread(source, options, element, |run| {
            let is_inexact =
                |&number: &usize| run.gather([number], |[value]| value.abs() >= FIRST_INEXACT).contains(&true);
            inexact.extend(wide.iter().copied().filter(is_inexact));
            Ok(())
        })?;
        // Text is parsed as doubles, and a scalar that is asked for by name must stay one scalar.
        let has_names = options.scalars.iter().any(|name| !name.eq_ignore_ascii_case("all"));
        if self.header.encoding == Encoding::Text || has_names {
            self.rounded = inexact.into_iter().map(|number| element.properties[number].name.clone()).collect();
            return Ok(());
        }
        let element = &mut self.header.elements[self.vertices];
        for number in inexact.into_iter().rev() {
            element.split_wide(number, self.header.encoding);
        }
        self.layout = VertexLayout::of(source, options, element, is_cloud)?;
        Ok(())
    }

    fn binary_values(&self, source: &Source) -> BinaryValues {
        BinaryValues::new(source, self.header.len, self.header.encoding == Encoding::BigEndian)
    }

    fn read_from(
        &self,
        mut values: impl Values,
        source: &Source,
        options: &ReadOptions,
        outlet: &mut Outlet<'_>,
    ) -> Result<(), Error> {
        let images = self.header.texture_files.iter().filter(|_| options.textures && !options.vertices_only);
        // MeshLab's stand-in for the model's own name.
        let stem = source.path().file_stem().unwrap_or_default().to_string_lossy();
        let mut materials = Vec::new();
        for name in images {
            let name = source.companions().spelling(source.path(), name).replace("<this>", &stem);
            let image = source.companions().find_image(source.path(), &name)?;
            materials.push(outlet.add_material(Material::of_image(&name, image)));
        }
        let mut has_vertex_colours = self.layout.colour.is_some();
        for (number, element) in self.header.elements.iter().enumerate() {
            if number == self.vertices {
                has_vertex_colours = self.read_vertices(&mut values, source, options, outlet)?;
            } else if let Some(list) = index_list(element).filter(|_| has_faces(element) && !options.vertices_only) {
                let colour = ColourLayout::of(element).filter(|_| !has_vertex_colours);
                Faces::new(self, source, options, (element, list), &materials, colour).read(&mut values, outlet)?;
            } else {
                skip(&mut values, element, |offset| outlet.progress(offset))?;
                if has_lines(element) {
                    outlet.skip_lines(element.count);
                } else if element.count > 0 && !has_faces(element) {
                    outlet.leave_out(format!("the element {}", quoted(element.name.as_bytes())));
                }
            }
        }
        if self.header.has_remarks {
            outlet.leave_out("comments");
        }
        for name in &self.rounded {
            outlet.leave_out(format!("the bits of {} beyond 53", quoted(name.as_bytes())));
        }
        values.finish()?.into_iter().for_each(|(message, count)| outlet.count(message, count));
        Ok(())
    }

    /// Returns whether the vertices were given colours. Blank ones yield to those of the faces that follow.
    fn read_vertices(
        &self,
        values: &mut impl Values,
        source: &Source,
        options: &ReadOptions,
        outlet: &mut Outlet<'_>,
    ) -> Result<bool, Error> {
        let element = &self.header.elements[self.vertices];
        let mut later = self.header.elements[self.vertices..].iter();
        let has_face_colours =
            !options.vertices_only && later.any(|each| has_faces(each) && ColourLayout::of(each).is_some());
        let mut colour = self.layout.colour.map(|layout| (layout, layout.range()));
        for_each_run_of_vertices(values, (element, &self.layout), source, options, |run, mut vertices, offset| {
            if let Some((layout, range)) = colour.as_mut().filter(|(_, range)| !range.is_settled()) {
                range.settle(&layout.of_run(run), |range| {
                    self.reread(source, options, element, |run| {
                        range.observe(&layout.of_run(run));
                        Ok(())
                    })
                })?;
                colour.take_if(|(_, range)| has_face_colours && range.is_blank());
            }
            match &mut colour {
                Some((layout, range)) => layout.convert(run, range, &mut vertices.colours),
                None => vertices.colours = self.layout.splat_colours(run),
            }
            outlet.vertices(&mut vertices)?;
            outlet.progress(offset)
        })?;
        for list in element.properties.iter().filter(|property| property.list.is_some()) {
            outlet.leave_out(format!("the vertex list {}", quoted(list.name.as_bytes())));
        }
        if let Some((_, range)) = &colour {
            range.report(outlet);
        }
        Ok(colour.is_some())
    }

    fn vertex_tables(&self, source: &Source, options: &ReadOptions) -> Result<VertexTables, Error> {
        let (bytes, folder) = (options.table_bytes(4), options.temp_dir.as_deref());
        let mut tables = VertexTables { positions: Table::new(2 * bytes, folder), uvs: Table::new(bytes, folder) };
        self.reread(source, options, &self.header.elements[self.vertices], |run| {
            if let Some(uv) = self.layout.uv.filter(|_| options.textures) {
                tables.uvs.extend(&run.gather(uv, |uv| uv.map(|value| value as f32)))?;
            }
            tables.positions.extend(&self.layout.positions(run))
        })?;
        Ok(tables)
    }

    /// Gives one of the header's elements to `visit`, in a pass of its own.
    fn reread(
        &self,
        source: &Source,
        options: &ReadOptions,
        element: &Element,
        visit: impl FnMut(Run<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        match self.header.encoding {
            Encoding::Text => self.reread_from(TextValues::new(source, options, self.header.len), element, visit),
            _ => self.reread_from(self.binary_values(source), element, visit),
        }
    }

    fn reread_from(
        &self,
        mut values: impl Values,
        element: &Element,
        mut visit: impl FnMut(Run<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for earlier in self.header.elements.iter().take_while(|&each| !std::ptr::eq(each, element)) {
            skip(&mut values, earlier, |_| Ok(()))?;
        }
        for_each_run(&mut values, element, |run, _| visit(run))
    }
}
