//! The files under `lods/`. They wait in a temporary folder until all have been written.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use patchtree_mesh_io::Error;
use patchtree_mesh_io::gltf::{Asset, list};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::container::Container;
use crate::mesh::Geometry;

const QUANTISATION: &str = "KHR_mesh_quantization";

pub struct Siblings {
    /// From the root file's folder; safe in a URL as it is.
    relative: String,
    folder: PathBuf,
    waiting: TempDir,
    compresses: bool,
    is_quantised: bool,
}

impl Siblings {
    /// Each root has a folder of its own, so that several can stand side by side.
    pub fn new(root: &Path, json: &Value, compresses: bool) -> Result<Self, Error> {
        let parent = root.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let name = if root.extension().is_some_and(|end| end == "glb") { root.file_stem() } else { root.file_name() };
        let mut relative = String::from("lods/");
        for (at, &byte) in name.unwrap_or_default().as_encoded_bytes().iter().enumerate() {
            if byte.is_ascii_alphanumeric() || b"-_".contains(&byte) || (byte == b'.' && at > 0) {
                relative.push(byte.into());
            } else {
                relative += &format!("~{byte:02x}");
            }
        }
        let waiting = tempfile::Builder::new().prefix(".patchtree-").tempdir_in(parent);
        let waiting = waiting.map_err(|error| Error::io(parent, &error))?;
        let is_quantised = list(&json["extensionsUsed"]).iter().any(|name| name == QUANTISATION);
        Ok(Self { folder: parent.join(&relative), relative, waiting, compresses, is_quantised })
    }

    /// Returns the keys that find the level.
    pub fn add_mesh(&self, name: &str, geometry: &Geometry) -> Result<Value, Error> {
        let mut json = Asset::empty(&self.folder).json;
        (json["scene"], json["scenes"], json["nodes"]) = (0.into(), json!([{ "nodes": [0] }]), json!([{ "mesh": 0 }]));
        if self.is_quantised {
            (json["extensionsUsed"], json["extensionsRequired"]) = (json!([QUANTISATION]), json!([QUANTISATION]));
        }
        let (mut container, mut primitive) = (Container::new(json), json!({}));
        container.compresses = self.compresses;
        container.add_geometry(geometry).bind(&mut primitive, geometry.mode);
        container.json["meshes"] = json!([{ "primitives": [primitive] }]);
        self.add(name, |file| container.write(file))
    }

    pub fn add_image(&self, name: &str, bytes: &[u8]) -> Result<Value, Error> {
        self.add(name, |file| file.write_all(bytes).map(|()| bytes.len() as u64))
    }

    fn add(&self, name: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<u64>) -> Result<Value, Error> {
        let written = File::create(self.waiting.path().join(name)).map(BufWriter::new).and_then(|mut file| {
            let bytes = write(&mut file)?;
            file.flush().map(|()| bytes)
        });
        let bytes = written.map_err(|error| Error::io(&self.folder.join(name), &error))?;
        Ok(json!({ "path": format!("{}/{name}", self.relative), "bytes": bytes }))
    }

    /// Puts the files in place. Returns their number and their size.
    pub fn commit(self) -> Result<(u64, u64), Error> {
        let moved = fs::read_dir(&self.waiting).and_then(|mut entries| {
            entries.try_fold((0, 0), |(count, bytes), entry| {
                let entry = entry?;
                let len = entry.metadata()?.len();
                fs::create_dir_all(&self.folder)?;
                fs::rename(entry.path(), self.folder.join(entry.file_name())).map(|()| (count + 1, bytes + len))
            })
        });
        moved.map_err(|error| Error::io(&self.folder, &error))
    }
}
