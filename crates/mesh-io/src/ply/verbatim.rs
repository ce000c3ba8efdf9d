//! Every property of a PLY file's vertices and faces, in its own type, to and from 3P's attributes.

use std::io::Write;
use std::path::Path;

use patchtree_progressive::{Attribute, Mesh, Table};

use super::ascii::TextValues;
use super::binary::BinaryValues;
use super::faces::index_list;
use super::header::{Element, Encoding, PlyHeader, TYPE_NAMES};
use super::values::{Stop, Values};
use super::write::property_name;
use super::{has_faces, is_vertices};
use crate::source::Source;
use crate::three_p::{no_positions, scalar_type, value_type};
use crate::{Error, OutputFile, ReadOptions, ScalarType, Warning};

/// Attributes whose components have names of their own. Of the spellings of one, the first is written.
const SPELLINGS: [(&str, &[&str]); 7] = [
    ("position", &["x", "y", "z"]),
    ("position", &["px", "py", "pz"]),
    ("position", &["pos_x", "pos_y", "pos_z"]),
    ("normal", &["nx", "ny", "nz"]),
    ("colour", &["red", "green", "blue", "alpha"]),
    ("colour", &["red", "green", "blue"]),
    ("uv", &["s", "t"]),
];

/// The face attribute that is written as a list, which is where other programs look for it.
const TEXCOORD: &str = "texcoord";

/// One property's values, and for a list the length of each.
#[derive(Clone, Default)]
struct Column {
    numbers: Vec<f64>,
    /// The same values, where they are stored as floats.
    floats: Vec<f32>,
    lengths: Vec<usize>,
}

/// The attributes of a file that has been read once already, for its `triangles`.
pub(crate) fn read(source: &Source, triangles: Vec<[u32; 3]>, warnings: &mut Vec<Warning>) -> Result<Mesh, Error> {
    let header = PlyHeader::read(source)?;
    let columns = match header.encoding {
        Encoding::Text => read_columns(TextValues::new(source, &ReadOptions::default(), header.len), &header)?,
        order => read_columns(BinaryValues::new(source, header.len, order == Encoding::BigEndian), &header)?,
    };
    let mut mesh = Mesh { faces: Table::new(triangles.len()), triangles, ..Mesh::default() };
    let elements = || header.elements.iter().zip(&columns);
    let (element, columns) = elements().find(|(element, _)| is_vertices(element)).expect("the file has been opened");
    let rows: Vec<usize> = (0..element.count as usize).collect();
    mesh.vertices = table(source, element, columns, &rows, None, warnings)?;
    for (element, columns) in elements().filter(|(element, _)| has_faces(element) && element.properties.len() > 1) {
        let indices = index_list(element).expect("the file has been opened");
        let corners = columns[indices].lengths.iter().enumerate();
        let rows: Vec<usize> =
            corners.flat_map(|(face, corners)| std::iter::repeat_n(face, corners.saturating_sub(2))).collect();
        if rows.len() == mesh.triangles.len() {
            mesh.faces = table(source, element, columns, &rows, Some(indices), warnings)?;
        } else {
            warnings.push(Warning::new("the properties of strips or mixed faces are left out"));
        }
    }
    Ok(mesh)
}

fn read_columns(mut values: impl Values, header: &PlyHeader) -> Result<Vec<Vec<Column>>, Error> {
    let mut read_element = |element: &Element| {
        let mut columns = vec![Column::default(); element.properties.len()];
        for record in 0..if columns.is_empty() { 0 } else { element.count } {
            read_record(&mut values, element, &mut columns).map_err(|stop| values.explain(stop, element, record))?;
        }
        Ok(columns)
    };
    header.elements.iter().map(&mut read_element).collect()
}

fn read_record(values: &mut impl Values, element: &Element, columns: &mut [Column]) -> Result<(), Stop> {
    values.start_record()?;
    for (property, column) in element.properties.iter().zip(columns) {
        let length = property.list.map(|kind| values.list_len(kind)).transpose()?;
        column.lengths.extend(length.map(|length| length as usize));
        for _ in 0..length.unwrap_or(1) {
            let float = values.float_bits(property)?.map(f32::from_bits);
            column.floats.extend(float);
            column.numbers.push(float.map_or_else(|| values.value(property), |float| Ok(float.into()))?);
        }
    }
    Ok(())
}

/// A table with a row for each of these records.
fn table(
    source: &Source,
    element: &Element,
    columns: &[Column],
    rows: &[usize],
    skipped: Option<usize>,
    warnings: &mut Vec<Warning>,
) -> Result<Table, Error> {
    let mut table = Table::new(rows.len());
    let refused = |error: patchtree_progressive::Error| source.unsupported(error.to_string());
    for (name, properties) in attributes_of(element).into_iter().filter(|(_, members)| Some(members[0]) != skipped) {
        let lengths = &columns[properties[0]].lengths;
        let width = lengths.first().copied().unwrap_or(1);
        if width == 0 || lengths.iter().any(|&length| length != width) {
            warnings.push(Warning::new(format!("the list {name:?} has no one length, and is left out")));
            continue;
        }
        let places = rows.iter().flat_map(|row| properties.iter().map(move |&each| (&columns[each], row * width)));
        if properties.iter().all(|&each| !columns[each].floats.is_empty()) {
            let floats: Vec<f32> = places.flat_map(|(column, at)| &column.floats[at..][..width]).copied().collect();
            table.add(&name, properties.len() * width, &floats).map_err(refused)?;
            continue;
        }
        let numbers: Vec<f64> = places.flat_map(|(column, at)| &column.numbers[at..][..width]).copied().collect();
        let mut kind = element.properties[properties[0]].kind;
        if name == "position" && skipped.is_none() {
            let is_exact = || numbers.iter().all(|&value| f64::from(value as f32).to_bits() == value.to_bits());
            let is_single = properties.iter().all(|&each| element.properties[each].kind == ScalarType::F32);
            kind = if is_single || is_exact() { ScalarType::F32 } else { ScalarType::F64 };
        }
        let attribute = Attribute { name, components: properties.len() * width, value_type: value_type(kind) };
        table.add_numbers(attribute, &numbers).map_err(refused)?;
    }
    Ok(table)
}

/// Each attribute's name and properties. Positions come first, and the rest keep the file's order.
fn attributes_of(element: &Element) -> Vec<(String, Vec<usize>)> {
    let mut attributes: Vec<(String, Vec<usize>)> = Vec::new();
    let mut taken = vec![false; element.properties.len()];
    let mut claim = |name: &str, members: Vec<usize>| {
        let kind = |member: usize| element.properties[member].kind;
        let is_alike = name == "position" || members.iter().all(|&member| kind(member) == kind(members[0]));
        if is_alike && members.iter().all(|&member| !taken[member]) {
            members.iter().for_each(|&member| taken[member] = true);
            attributes.push((name.into(), members));
        }
    };
    for (name, spelling) in SPELLINGS {
        if let Some(members) = spelling.iter().map(|part| element.find(&[part])).collect() {
            claim(name, members);
        }
    }
    for (number, property) in element.properties.iter().enumerate() {
        if let Some(stem) = property.name.strip_suffix("_0") {
            let members: Vec<_> = (0..).map_while(|part| element.find(&[&format!("{stem}_{part}")])).collect();
            if members.len() > 1 {
                claim(stem, members);
            }
        }
        claim(&property.name, vec![number]);
    }
    attributes.sort_by_key(|(name, members)| (name != "position" || members.len() != 3, members[0]));
    attributes
}

/// Writes a binary little-endian file. The mesh must have been checked.
pub(crate) fn write(path: &Path, mesh: &Mesh) -> Result<(), Error> {
    let position = mesh.position_attribute().ok_or_else(|| no_positions(path))?;
    let mut text = format!(
        "ply\nformat binary_little_endian 1.0\ncomment Written by patchtree\nelement vertex {}\n",
        mesh.vertices.rows()
    );
    text += &declare(&mesh.vertices, Some(position));
    let index = if mesh.vertices.rows() > i32::MAX as usize { "uint" } else { "int" };
    text += &format!("element face {}\nproperty list uchar {index} vertex_indices\n", mesh.triangles.len());
    text += &declare(&mesh.faces, None);
    let mut bytes = (text + "end_header\n").into_bytes();
    (0..mesh.vertices.rows()).for_each(|row| write_row(&mesh.vertices, row, &mut bytes));
    for (row, triangle) in mesh.triangles.iter().enumerate() {
        bytes.push(3);
        bytes.extend(triangle.map(u32::to_le_bytes).as_flattened());
        write_row(&mesh.faces, row, &mut bytes);
    }
    let side_files = crate::writer::start_side_files(path, &crate::WriteOptions::default())?;
    let mut file = OutputFile::create(path)?;
    file.write_all(&bytes).map_err(|error| Error::io(path, &error))?;
    side_files.commit(file)
}

fn is_list(attribute: &Attribute) -> bool {
    attribute.name == TEXCOORD && attribute.components == 6
}

fn declare(table: &Table, position: Option<usize>) -> String {
    let (mut lines, mut taken) = (String::new(), ["vertex_indices", "x", "y", "z"].map(String::from).to_vec());
    for (number, attribute @ Attribute { name, components, value_type }) in table.attributes().iter().enumerate() {
        let known = TYPE_NAMES.iter().find(|(kind, _)| *kind == scalar_type(*value_type));
        let kind = known.expect("PLY has all eight types").1[0];
        if position == Some(number) {
            lines.extend(["x", "y", "z"].map(|axis| format!("property {kind} {axis}\n")));
            continue;
        }
        let british = if name == "color" { "colour" } else { name };
        let spelling = SPELLINGS.iter().find(|(known, parts)| *known == british && parts.len() == *components);
        let parts: Vec<String> = match spelling {
            Some((_, parts)) if name != "position" => parts.iter().map(|&part| part.into()).collect(),
            _ if *components == 1 || is_list(attribute) => vec![name.clone()],
            _ => (0..*components).map(|part| format!("{name}_{part}")).collect(),
        };
        for part in parts {
            let part = property_name(&part, |name| taken.iter().any(|each| each == name));
            lines += &format!("property {}{kind} {part}\n", if is_list(attribute) { "list uchar " } else { "" });
            taken.push(part);
        }
    }
    lines
}

fn write_row(table: &Table, row: usize, bytes: &mut Vec<u8>) {
    let mut record = table.record(row);
    for attribute in table.attributes() {
        let size = attribute.value_type.size();
        bytes.extend(is_list(attribute).then_some(attribute.components as u8));
        let values = record.split_off(..attribute.components * size).expect("a record holds every attribute");
        bytes.extend(values.chunks(size).flat_map(|big_endian| big_endian.iter().rev()));
    }
}
