//! Little-endian PLY with vertices and then triangles, read and written without the project's own code.

use std::collections::HashMap;

use glam::DVec3;
use patchtree_ops::distance::Mesh;

pub struct Ply {
    pub mesh: Mesh,
    /// Every vertex property, by name.
    pub columns: HashMap<String, Vec<f64>>,
}

impl Ply {
    pub fn normal(&self, vertex: u32) -> DVec3 {
        ["nx", "ny", "nz"].map(|name| self.columns[name][vertex as usize]).into()
    }

    pub fn colour(&self, vertex: u32) -> [u8; 3] {
        ["red", "green", "blue"].map(|name| self.columns[name][vertex as usize] as u8)
    }
}

pub fn read(bytes: &[u8]) -> Ply {
    let end = bytes.windows(11).position(|window| window == b"end_header\n").unwrap() + 11;
    let (header, mut body) = (String::from_utf8_lossy(&bytes[..end]), &bytes[end..]);
    let (mut counts, mut properties) = (Vec::new(), Vec::new());
    for line in header.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["format", format, _] => assert_eq!(format, "binary_little_endian"),
            ["element", _, count] => counts.push(count.parse::<usize>().unwrap()),
            ["property", kind, name] => properties.push((kind, name, Vec::new())),
            _ => {}
        }
    }
    for _ in 0..counts[0] {
        properties.iter_mut().for_each(|(kind, _, values)| values.push(take_number(&mut body, kind)));
    }
    let face = |_| {
        assert_eq!(take(&mut body), [3]);
        [(); 3].map(|()| u32::from_le_bytes(take(&mut body)))
    };
    let triangles = (0..counts.get(1).copied().unwrap_or(0)).map(face).collect();
    assert!(body.is_empty(), "bytes follow the last face");
    let columns: HashMap<_, _> = properties.into_iter().map(|(_, name, values)| (name.to_owned(), values)).collect();
    let positions = (0..counts[0]).map(|vertex| ["x", "y", "z"].map(|name| columns[name][vertex])).collect();
    Ply { mesh: Mesh { positions, triangles }, columns }
}

fn take<const N: usize>(body: &mut &[u8]) -> [u8; N] {
    body.split_off(..N).unwrap().try_into().unwrap()
}

fn take_number(body: &mut &[u8], kind: &str) -> f64 {
    match kind {
        "char" => i8::from_le_bytes(take(body)).into(),
        "uchar" => u8::from_le_bytes(take(body)).into(),
        "ushort" => u16::from_le_bytes(take(body)).into(),
        "short" => i16::from_le_bytes(take(body)).into(),
        "int" => i32::from_le_bytes(take(body)).into(),
        "uint" => u32::from_le_bytes(take(body)).into(),
        "float" => f32::from_le_bytes(take(body)).into(),
        "double" => f64::from_le_bytes(take(body)),
        _ => panic!("unexpected type {kind}"),
    }
}

pub fn write(mesh: &Mesh) -> Vec<u8> {
    let (vertices, faces) = (mesh.positions.len(), mesh.triangles.len());
    let mut bytes = format!(
        "ply\nformat binary_little_endian 1.0\nelement vertex {vertices}\nproperty double x\nproperty double y\n\
         property double z\nelement face {faces}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    .into_bytes();
    bytes.extend(mesh.positions.as_flattened().iter().flat_map(|coordinate| coordinate.to_le_bytes()));
    for triangle in &mesh.triangles {
        bytes.push(3);
        bytes.extend(triangle.iter().flat_map(|vertex| vertex.to_le_bytes()));
    }
    bytes
}
