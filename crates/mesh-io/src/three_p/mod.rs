//! 3P progressive meshes, and other formats as the whole meshes that 3P takes and gives.

mod whole;

use std::path::Path;

use patchtree_progressive::{Decoded, Decoder, Mesh, Table, ValueType};
pub use whole::{read_attributed, write_attributed};

use crate::colour::ColourRange;
use crate::outlet::Outlet;
use crate::reader::Body;
use crate::source::Source;
use crate::{Error, ErrorKind, Header, ReadOptions, Scalar, ScalarType, Triangles, Vertices, scalars};

/// In the order of [`ValueType::ALL`].
const SCALAR_TYPES: [ScalarType; 8] = {
    use ScalarType::*;
    [U8, U16, U32, I8, I16, I32, F32, F64]
};

pub(crate) fn scalar_type(value_type: ValueType) -> ScalarType {
    SCALAR_TYPES[value_type as usize]
}

pub(crate) fn value_type(kind: ScalarType) -> ValueType {
    ValueType::ALL.into_iter().find(|&each| scalar_type(each) == kind).expect("the two have the same eight types")
}

/// Reads a `.3pb` or `.3pj` file, whatever its name, with every split checked and applied.
pub fn read_stream(path: impl AsRef<Path>) -> Result<Decoded, Error> {
    decode(&Source::open(path.as_ref(), &ReadOptions::default())?)
}

fn decode(source: &Source) -> Result<Decoded, Error> {
    const PIECE: u64 = 1 << 20;
    let malformed = |error: patchtree_progressive::Error| source.malformed(error.to_string());
    let mut decoder = Decoder::new();
    for start in (0..source.len()).step_by(PIECE as usize) {
        decoder.feed(&source.bytes(start, PIECE.min(source.len() - start))?).map_err(malformed)?;
    }
    decoder.finish().map_err(malformed)
}

/// The vertex attributes that other formats have a place for, by number.
struct Roles {
    position: usize,
    normal: Option<usize>,
    colour: Option<usize>,
    scalars: Vec<usize>,
}

fn find(table: &Table, names: &[&str], components: &[usize]) -> Option<usize> {
    table.attributes().iter().position(|attribute| {
        components.contains(&attribute.components) && names.iter().any(|name| attribute.name.eq_ignore_ascii_case(name))
    })
}

fn find_colour(table: &Table) -> Option<usize> {
    find(table, &["colour", "color", "colours", "colors"], &[3, 4])
}

fn colours(table: &Table, attribute: Option<usize>) -> Vec<[u8; 4]> {
    let Some(number) = attribute else { return Vec::new() };
    let (attribute, numbers) = (&table.attributes()[number], table.numbers(number));
    let rgba = |colour: &[f64]| [0, 1, 2, 3].map(|channel| colour.get(channel).map_or(f32::NAN, |&value| value as f32));
    let colours: Vec<_> = numbers.chunks(attribute.components).map(rgba).collect();
    ColourRange::at_least(if scalar_type(attribute.value_type).is_float() { 1.0 } else { 255.0 }).convert(&colours)
}

pub(crate) fn no_positions(path: &Path) -> Error {
    Error::new(path, ErrorKind::Unsupported, "no vertex attribute has three components, so there are no positions")
}

impl Roles {
    fn of(mesh: &Mesh, path: &Path) -> Result<Self, Error> {
        let (position, attributes) = (mesh.position_attribute(), mesh.vertices.attributes());
        Ok(Self {
            position: position.ok_or_else(|| no_positions(path))?,
            normal: find(&mesh.vertices, &["normal", "normals"], &[3]).filter(|&each| Some(each) != position),
            colour: find_colour(&mesh.vertices).filter(|&each| Some(each) != position),
            scalars: (0..attributes.len()).filter(|&number| attributes[number].components == 1).collect(),
        })
    }

    fn named_scalars(&self, table: &Table) -> Vec<Scalar> {
        let attributes = self.scalars.iter().map(|&number| &table.attributes()[number]);
        attributes.map(|each| Scalar { name: each.name.clone(), kind: scalar_type(each.value_type) }).collect()
    }

    fn vertices(&self, table: &Table) -> Vertices {
        let triples = |attribute| table.numbers(attribute).as_chunks::<3>().0.to_vec();
        Vertices {
            positions: triples(self.position),
            normals: self.normal.into_iter().flat_map(triples).map(|normal| normal.map(|value| value as f32)).collect(),
            colours: colours(table, self.colour),
            scalars: self.scalars.iter().map(|&number| table.numbers(number)).collect(),
        }
    }
}

/// Splits refer to the mesh so far, so a stream is decoded whole when it is opened.
struct Refined {
    mesh: Mesh,
    roles: Roles,
    warning: Option<String>,
}

pub(crate) fn open(source: &Source, options: &ReadOptions, facts: &mut Header) -> Result<Box<dyn Body>, Error> {
    let decoded = decode(source)?;
    let mesh = decoded.stream.to_mesh();
    let mut roles = Roles::of(&mesh, source.path())?;
    let chosen = scalars::choose(source, options, &roles.named_scalars(&mesh.vertices), |_| false)?;
    roles.scalars = chosen.into_iter().map(|choice| roles.scalars[choice]).collect();
    facts.scalars = roles.named_scalars(&mesh.vertices);
    facts.is_cloud = mesh.triangles.is_empty();
    (facts.vertices, facts.faces) = (Some(mesh.vertices.rows() as u64), Some(mesh.triangles.len() as u64));
    Ok(Box::new(Refined { mesh, roles, warning: decoded.cutoff.map(|cutoff| cutoff.to_string()) }))
}

impl Body for Refined {
    fn read(self: Box<Self>, _: &Source, _: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let Self { mesh: Mesh { vertices, faces, triangles }, roles, warning } = *self;
        warning.into_iter().for_each(|warning| outlet.warn(warning));
        outlet.vertices(&mut roles.vertices(&vertices))?;
        let corner_normals =
            find(&faces, &[whole::CORNER_NORMAL], &[9]).into_iter().flat_map(|each| faces.numbers(each));
        let corner_normals: Vec<f32> = corner_normals.map(|value| value as f32).collect();
        outlet.triangles(&mut Triangles {
            indices: triangles,
            normals: bytemuck::cast_slice(&corner_normals).to_vec(),
            colours: colours(&faces, find_colour(&faces).filter(|_| roles.colour.is_none())),
            ..Triangles::default()
        })
    }
}
