//! A plain reader of baked files, which asserts the extension's rules as it goes.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use patchtree_gltf::json::list;
use patchtree_mesh_io::gltf::Asset;
use patchtree_ops::distance::Mesh;
use serde_json::Value;

use crate::support::{count, number};

pub const EXTENSION: &str = "EP_progressive_lod";

pub struct Glb {
    pub json: Value,
    pub binary: Vec<u8>,
    /// Where the binary data starts in the file.
    pub start: usize,
    folder: PathBuf,
}

/// One level of a primitive. Morph targets' attributes are named as in `0/POSITION`.
#[derive(Debug, PartialEq)]
pub struct Level {
    pub error: f64,
    pub indices: Vec<u32>,
    pub attributes: BTreeMap<String, Vec<Vec<f64>>>,
}

impl Level {
    pub fn mesh(&self) -> Mesh {
        let positions = self.attributes["POSITION"].iter().map(|p| [p[0], p[1], p[2]]).collect();
        Mesh { positions, triangles: self.indices.as_chunks().0.to_vec() }
    }
}

pub fn at(value: &Value) -> usize {
    count(value) as usize
}

#[track_caller]
fn assert_keys(object: &Value, required: &str, optional: &str) {
    let is_allowed = |key: &String| required.split(' ').chain(optional.split(' ')).any(|allowed| allowed == key);
    assert!(object.as_object().unwrap().keys().all(is_allowed), "{object}");
    assert!(required.split(' ').all(|key| object.get(key).is_some()), "{object}");
}

impl Glb {
    /// Reads the JSON of a `.gltf` file too.
    pub fn read(path: &Path) -> Self {
        let (bytes, folder) = (fs::read(path).unwrap(), path.parent().unwrap().into());
        if !bytes.starts_with(b"glTF") {
            return Self { json: serde_json::from_slice(&bytes).unwrap(), binary: Vec::new(), start: 0, folder };
        }
        let end = 20 + u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
        let binary = bytes.get(end + 8..).unwrap_or_default().into();
        Self { json: serde_json::from_slice(&bytes[20..end]).unwrap(), binary, start: end + 8, folder }
    }

    pub fn extension(&self) -> &Value {
        &self.json["extensions"][EXTENSION]
    }

    fn has_siblings(&self) -> bool {
        self.extension()["storage"] == "sibling-file"
    }

    pub fn view(&self, view: &Value) -> &[u8] {
        let view = &self.json["bufferViews"][at(view)];
        assert!(
            at(&view["byteOffset"]).is_multiple_of(4) && view["byteStride"].is_null() && view["extensions"].is_null()
        );
        &self.binary[at(&view["byteOffset"])..][..at(&view["byteLength"])]
    }

    /// As a reader of ranges does: the accessor must fill a view of its own.
    pub fn items(&self, accessor: &Value) -> Vec<Vec<f64>> {
        let accessor = &self.json["accessors"][at(accessor)];
        assert!(accessor["sparse"].is_null() && accessor["byteOffset"].is_null());
        let bytes = self.view(&accessor["bufferView"]);
        let values: Vec<f64> = match count(&accessor["componentType"]) {
            5120 => bytes.iter().map(|&byte| (byte as i8).into()).collect(),
            5121 => bytes.iter().map(|&byte| byte.into()).collect(),
            5122 => bytes.as_chunks().0.iter().map(|&bytes| i16::from_le_bytes(bytes).into()).collect(),
            5123 => bytes.as_chunks().0.iter().map(|&bytes| u16::from_le_bytes(bytes).into()).collect(),
            5125 => bytes.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes).into()).collect(),
            _ => bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect(),
        };
        let width = ["SCALAR", "VEC2", "VEC3", "VEC4"]
            .iter()
            .position(|&name| accessor["type"] == name)
            .map_or(16, |at| at + 1);
        assert_eq!(values.len(), width * at(&accessor["count"]));
        values.chunks(width).map(Vec::from).collect()
    }

    /// The levels of one entry of `meshes`, finest first.
    pub fn levels(&self, entry: usize) -> Vec<Level> {
        let entry = &self.extension()["meshes"][entry];
        let base = &self.json["meshes"][at(&entry["meshIndex"])]["primitives"][at(&entry["primIndex"])];
        let own =
            |glb: &Self, primitive: &Value| glb.level(["indices", "attributes", "targets"].map(|key| &primitive[key]));
        let level = |lod: &Value| {
            let level = if lod["inline"] == true {
                own(self, base)
            } else if self.has_siblings() {
                let sibling = Self::read_unpacked(&self.sibling(lod));
                own(&sibling, &sibling.json["meshes"][0]["primitives"][0])
            } else {
                self.level(["indicesAcc", "attrAccs", "targetAccs"].map(|key| &lod[key]))
            };
            assert_eq!(
                [level.indices.len(), level.attributes["POSITION"].len()],
                [at(&lod["indexCount"]), at(&lod["vertexCount"])]
            );
            Level { error: number(&lod["error"]), ..level }
        };
        let levels: Vec<Level> = list(&entry["lods"]).iter().map(level).collect();
        assert!(levels.last().is_some_and(|last| *last == Level { error: last.error, ..own(self, base) }));
        assert!(levels.is_sorted_by(|a, b| a.indices.len() > b.indices.len() && a.error <= b.error));
        assert!(levels.iter().all(|level| level.attributes.keys().eq(levels[0].attributes.keys())));
        levels
    }

    fn level(&self, [indices, attributes, targets]: [&Value; 3]) -> Level {
        let targets = list(targets).iter().enumerate().map(|(number, set)| (format!("{number}/"), set));
        let mut named = BTreeMap::new();
        for (prefix, set) in [(String::new(), attributes)].into_iter().chain(targets) {
            named.extend(set.as_object().unwrap().iter().map(|(name, at)| (prefix.clone() + name, self.items(at))));
        }
        let vertices = named["POSITION"].len() as u32;
        let indices: Vec<u32> = if indices.is_null() {
            (0..vertices).collect()
        } else {
            self.items(indices).iter().map(|i| i[0] as u32).collect()
        };
        assert!(indices.iter().all(|&index| index < vertices) && named.values().all(|a| a.len() == vertices as usize));
        Level { error: 0.0, indices, attributes: named }
    }

    /// Undoes any compression with the library's reader, which other tests hold to real files.
    fn read_unpacked(path: &Path) -> Self {
        let mut glb = Self::read(path);
        if glb.json["buffers"][1].is_object() {
            glb.binary.clear();
            for (number, array) in Asset::read(path).unwrap().unwrap().arrays.iter().enumerate() {
                let view = at(&glb.json["accessors"][number]["bufferView"]);
                glb.json["bufferViews"][view] =
                    serde_json::json!({ "byteOffset": glb.binary.len(), "byteLength": array.bytes.len() });
                glb.binary.extend(&array.bytes);
                glb.binary.resize(glb.binary.len().next_multiple_of(4), 0);
            }
        }
        glb
    }

    pub fn sibling(&self, lod: &Value) -> PathBuf {
        let path = self.folder.join(lod["path"].as_str().unwrap());
        assert_eq!(fs::metadata(&path).unwrap().len(), count(&lod["bytes"]));
        path
    }

    /// The encoded sizes of one entry of `textures`, largest first.
    pub fn sizes(&self, entry: usize) -> Vec<Vec<u8>> {
        let entry = &self.extension()["textures"][entry];
        let texture = &self.json["textures"][at(&entry["textureIndex"])];
        let source = texture.get("source").unwrap_or(&texture["extensions"]["EXT_texture_webp"]["source"]);
        let base = self.view(&self.json["images"][at(source)]["bufferView"]);
        let size = |lod: &Value| {
            if self.has_siblings() {
                assert_keys(lod, "width bytes", "inline path");
                return if lod["inline"] == true { base.into() } else { fs::read(self.sibling(lod)).unwrap() };
            }
            assert_keys(lod, "width bufferView mime byteOffset byteLength", "");
            let bytes = &self.binary[at(&lod["byteOffset"])..][..at(&lod["byteLength"])];
            assert!(bytes == self.view(&lod["bufferView"]));
            assert_eq!(lod["mime"], image::guess_format(bytes).unwrap().to_mime_type());
            bytes.into()
        };
        let sizes: Vec<Vec<u8>> = list(&entry["lods"]).iter().map(size).collect();
        assert!(sizes.last().unwrap() == base && sizes.is_sorted_by(|a, b| a.len() > b.len()));
        sizes
    }

    /// Asserts the extension's schema, and that every level can be read. Returns the triangles of the finest levels.
    pub fn assert_conforms(&self) -> usize {
        assert!(list(&self.json["extensionsUsed"]).contains(&EXTENSION.into()));
        assert!(!list(&self.json["extensionsRequired"]).contains(&EXTENSION.into()));
        let extension = self.extension();
        assert_keys(extension, "version storage meshes textures", "");
        let primitives: usize = list(&self.json["meshes"]).iter().map(|mesh| list(&mesh["primitives"]).len()).sum();
        assert_eq!((count(&extension["version"]), list(&extension["meshes"]).len()), (1, primitives));
        let mut names = std::collections::HashSet::new();
        for (number, entry) in list(&extension["textures"]).iter().enumerate() {
            assert_keys(entry, "textureIndex name lods", "");
            assert!(names.insert(&entry["name"]));
            self.sizes(number);
        }
        let finest = list(&extension["meshes"]).iter().enumerate().map(|(at, entry)| {
            assert_keys(entry, "meshIndex primIndex lods", "");
            let ratios: Vec<f64> = list(&entry["lods"]).iter().map(|lod| number(&lod["ratio"])).collect();
            assert!(ratios[0] == 1.0 && ratios.is_sorted_by(|a, b| a > b && *b > 0.0));
            self.levels(at)[0].indices.len() / 3
        });
        finest.sum()
    }

    /// The length of the start of the file that holds all but the finer levels. Asserts that it holds none of them.
    pub fn base_length(&self) -> usize {
        let finer =
            |key: &str| list(&self.extension()[key]).iter().flat_map(|entry| list(&entry["lods"]).iter().rev().skip(1));
        let mut views: Vec<&Value> = finer("textures").filter_map(|lod| lod.get("bufferView")).collect();
        for lod in finer("meshes").filter(|_| !self.has_siblings()) {
            let sets = list(&lod["targetAccs"]).iter().chain([&lod["attrAccs"]]);
            let accessors = sets.flat_map(|set| set.as_object().unwrap().values()).chain([&lod["indicesAcc"]]);
            views.extend(accessors.map(|accessor| &self.json["accessors"][at(accessor)]["bufferView"]));
        }
        let mut is_finer = vec![false; list(&self.json["bufferViews"]).len()];
        views.into_iter().for_each(|view| is_finer[at(view)] = true);
        let offset = |view: &Value| view.get("byteOffset").map_or(0, at);
        let having =
            |wanted: bool| list(&self.json["bufferViews"]).iter().zip(&is_finer).filter(move |v| *v.1 == wanted);
        let end = having(false).map(|(view, _)| offset(view) + at(&view["byteLength"])).max().unwrap();
        assert!(having(true).all(|(view, _)| offset(view) >= end));
        self.start + end
    }
}
