//! Reads a tileset as the specification says, with all its content.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use glam::{DMat4, DVec3};
use patchtree_ops::distance::Mesh;
use serde_json::Value;

use crate::support::{Sandbox, count, number, point};

pub struct Tile {
    pub error: f64,
    /// With Z up, before the root's transform.
    pub mesh: Mesh,
    /// Each attribute of each vertex as it is stored, and each property of its feature.
    pub attributes: BTreeMap<String, Vec<Vec<f64>>>,
    /// The content's JSON.
    pub gltf: Value,
    pub images: Vec<Vec<u8>>,
    pub children: Vec<Tile>,
}

pub struct Tileset {
    pub json: Value,
    pub root: Tile,
    pub transform: DMat4,
}

impl Tileset {
    /// Exports to `tiles/tileset.json` with these arguments, and reads that.
    #[track_caller]
    pub fn export(sandbox: &Sandbox, arguments: &str) -> Self {
        sandbox.succeed(&format!("export {arguments} -o tiles/tileset.json"));
        Self::read(&sandbox.path("tiles/tileset.json"))
    }

    pub fn read(path: &Path) -> Self {
        let json: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
        let columns = serde_json::from_value(json["root"]["transform"].clone());
        let transform = columns.map_or(DMat4::IDENTITY, |columns| DMat4::from_cols_array(&columns));
        Self { root: Tile::read(&json["root"], path.parent().unwrap()), transform, json }
    }

    /// Some tiles together, after the root's transform.
    pub fn in_the_world(&self, tiles: &[&Tile]) -> Mesh {
        crate::support::geometry::moved(joined(tiles), |position| self.transform.transform_point3(position))
    }
}

impl Tile {
    /// Asserts what clients rely on: a box holds all that is below it, and errors fall to zero.
    fn read(json: &Value, folder: &Path) -> Self {
        let path = folder.join(json["content"]["uri"].as_str().unwrap());
        let mut tile = if path.extension().unwrap() == "json" {
            Tileset::read(&path).root
        } else {
            let children = json["children"].as_array().into_iter().flatten();
            let children = children.map(|child| Self::read(child, folder)).collect();
            Self { children, ..Self::of_content(&fs::read(&path).unwrap()) }
        };
        if path.extension().unwrap() == "glb" {
            tile.error = number(&json["geometricError"]);
        }
        assert!(tile.children.iter().all(|child| child.error < tile.error));
        assert_eq!(tile.children.is_empty(), tile.error == 0.0);
        let bounds = &json["boundingVolume"]["box"];
        let reach = DVec3::from([3, 7, 11].map(|at| number(&bounds[at])));
        let is_inside = |position: &[f64; 3]| (DVec3::from(*position) - point(bounds)).abs().cmple(reach).all();
        assert!(tile.all().iter().all(|below| below.mesh.positions.iter().all(is_inside)));
        tile
    }

    fn of_content(file: &[u8]) -> Self {
        let json_end = 20 + u32::from_le_bytes(file[12..16].try_into().unwrap()) as usize;
        let gltf: Value = serde_json::from_slice(&file[20..json_end]).unwrap();
        let binary = &file[json_end + 8..];
        let mut mesh = Mesh::default();
        let mut attributes: BTreeMap<String, Vec<Vec<f64>>> = BTreeMap::new();
        let nodes = gltf["scenes"][0]["nodes"].as_array().unwrap().iter().map(|it| &gltf["nodes"][count(it) as usize]);
        let primitives = |node: &Value| gltf["meshes"][count(&node["mesh"]) as usize]["primitives"].as_array().unwrap();
        for (node, primitive) in nodes.flat_map(|node| primitives(node).iter().map(move |it| (node, it))) {
            let translation = node.get("translation").map_or(DVec3::ZERO, point);
            if let Some(accessor) = primitive.get("indices") {
                let first = mesh.positions.len() as u32;
                let indices: Vec<u32> = items(&gltf, binary, accessor).iter().map(|it| first + it[0] as u32).collect();
                mesh.triangles.extend(indices.as_chunks::<3>().0);
            }
            for item in items(&gltf, binary, &primitive["attributes"]["POSITION"]) {
                let position = DVec3::from_slice(&item) + translation;
                mesh.positions.push([position.x, -position.z, position.y]);
            }
            for (name, accessor) in primitive["attributes"].as_object().unwrap() {
                attributes.entry(name.clone()).or_default().extend(items(&gltf, binary, accessor));
            }
        }
        let metadata = &gltf["extensions"]["EXT_structural_metadata"];
        for (name, property) in metadata["propertyTables"][0]["properties"].as_object().into_iter().flatten() {
            let kind = &metadata["schema"]["classes"]["point"]["properties"][name]["componentType"];
            let (size, read) = component(kind.as_str().unwrap());
            let values = view_bytes(&gltf["bufferViews"][count(&property["values"]) as usize], binary);
            let value = |row: &Vec<f64>| vec![read(&values[row[0] as usize * size..][..size])];
            attributes.insert(name.clone(), attributes["_FEATURE_ID_0"].iter().map(value).collect());
        }
        let images = gltf["images"].as_array().into_iter().flatten();
        let images = images.map(|image| view_bytes(&gltf["bufferViews"][count(&image["bufferView"]) as usize], binary));
        Self { error: 0.0, mesh, attributes, images: images.collect(), gltf, children: Vec::new() }
    }

    pub fn all(&self) -> Vec<&Self> {
        self.children.iter().flat_map(Self::all).chain([self]).collect()
    }

    pub fn leaves(&self) -> Vec<&Self> {
        self.select(&mut || true)
    }

    /// The tiles that a client would draw, if it refined those of which `refines` says so.
    pub fn select(&self, refines: &mut impl FnMut() -> bool) -> Vec<&Self> {
        if self.children.is_empty() || !refines() {
            return vec![self];
        }
        self.children.iter().flat_map(|child| child.select(refines)).collect()
    }
}

pub fn joined(tiles: &[&Tile]) -> Mesh {
    let mut whole = Mesh::default();
    for Tile { mesh, .. } in tiles {
        let first = whole.positions.len() as u32;
        whole.triangles.extend(mesh.triangles.iter().map(|corners| corners.map(|corner| first + corner)));
        whole.positions.extend(&mesh.positions);
    }
    whole
}

fn view_bytes(view: &Value, binary: &[u8]) -> Vec<u8> {
    let stored = |view: &Value| &binary[count(&view["byteOffset"]) as usize..][..count(&view["byteLength"]) as usize];
    match view["extensions"].get("EXT_meshopt_compression") {
        Some(packed) => patchtree_gltf::meshopt::decode(packed, stored(packed)).unwrap().bytes().to_vec(),
        None => stored(view).to_vec(),
    }
}

/// The bytes of a type of number, by its code in an accessor or its name in a table, and how to read one.
fn component(kind: &str) -> (usize, fn(&[u8]) -> f64) {
    match kind {
        "5120" | "INT8" => (1, |bytes| (bytes[0] as i8).into()),
        "5121" | "UINT8" => (1, |bytes| bytes[0].into()),
        "5123" | "UINT16" => (2, |bytes| u16::from_le_bytes(bytes.try_into().unwrap()).into()),
        "5125" => (4, |bytes| u32::from_le_bytes(bytes.try_into().unwrap()).into()),
        "5126" => (4, |bytes| f32::from_le_bytes(bytes.try_into().unwrap()).into()),
        "FLOAT64" => (8, |bytes| f64::from_le_bytes(bytes.try_into().unwrap())),
        other => panic!("the component type {other}"),
    }
}

fn items(gltf: &Value, binary: &[u8], accessor: &Value) -> Vec<Vec<f64>> {
    let accessor = &gltf["accessors"][count(accessor) as usize];
    let view = &gltf["bufferViews"][count(&accessor["bufferView"]) as usize];
    let (size, read) = component(&accessor["componentType"].to_string());
    let length = size * accessor["type"].as_str().unwrap().strip_prefix("VEC").map_or(1, |it| it.parse().unwrap());
    let stride = view.get("byteStride").map_or(length, |stride| count(stride) as usize);
    view_bytes(view, binary).chunks(stride).map(|item| item[..length].chunks(size).map(read).collect()).collect()
}
