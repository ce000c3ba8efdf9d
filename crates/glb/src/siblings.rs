//! The files under `lods/`.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use patchtree_gltf::Builder;
use patchtree_gltf::json::{self, list};
use patchtree_mesh_io::gltf::Frame;
use patchtree_mesh_io::{Error, OutputFile, SideFiles};
use serde_json::{Value, json};

use crate::accessors::Accessors;
use crate::mesh::Geometry;

const QUANTISATION: &str = "KHR_mesh_quantization";

pub struct Siblings {
    /// From the root file's folder; safe in a URL as it is.
    relative: String,
    folder: PathBuf,
    written: Mutex<Written>,
    compresses: bool,
    is_quantised: bool,
}

struct Written {
    files: SideFiles,
    count: u64,
    bytes: u64,
}

/// The siblings' folder, from the root file's. Each root has its own, so that several can stand side by side.
pub fn folder_name(root: &Path) -> String {
    let name = if root.extension().is_some_and(|end| end == "glb") { root.file_stem() } else { root.file_name() };
    let mut relative = String::from("lods/");
    for (at, &byte) in name.unwrap_or_default().as_encoded_bytes().iter().enumerate() {
        if byte.is_ascii_alphanumeric() || b"-_".contains(&byte) || (byte == b'.' && at > 0) {
            relative.push(byte.into());
        } else {
            relative += &format!("~{byte:02x}");
        }
    }
    relative
}

impl Siblings {
    pub fn new(root: &Path, json: &Value, compresses: bool) -> Result<Self, Error> {
        let relative = folder_name(root);
        let written = Mutex::new(Written { files: SideFiles::beside(root)?, count: 0, bytes: 0 });
        let is_quantised = list(&json["extensionsUsed"]).iter().any(|name| name == QUANTISATION);
        Ok(Self { folder: root.with_file_name(&relative), relative, written, compresses, is_quantised })
    }

    /// Returns the keys that find the level.
    pub fn add_mesh(&self, name: &str, geometry: &Geometry) -> Result<Value, Error> {
        let mut root = json::root();
        Frame::default().add_scene(&mut root, [0.0; 3]);
        if self.is_quantised {
            root["extensionsUsed"] = json!([QUANTISATION]);
            root["extensionsRequired"] = json!([QUANTISATION]);
        }
        let mut builder = Builder::new(root, Vec::new());
        builder.compresses = self.compresses;
        self.add(name, |file| {
            let mut primitive = json!({});
            Accessors::add(&mut builder, geometry)?.bind(&mut primitive, geometry.mode);
            builder.json["meshes"] = json!([{ "primitives": [primitive] }]);
            let binary = builder.finish(file, 0)?;
            file.write_all(&binary)?;
            file.stream_position()
        })
    }

    pub fn add_image(&self, name: &str, bytes: &[u8]) -> Result<Value, Error> {
        self.add(name, |file| file.write_all(bytes).map(|()| bytes.len() as u64))
    }

    fn add(&self, name: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<u64>) -> Result<Value, Error> {
        let path = format!("{}/{name}", self.relative);
        let so_far = || self.written.lock().unwrap_or_else(PoisonError::into_inner);
        let file = so_far().files.create(&path);
        let written = file.map(BufWriter::new).and_then(|mut file| {
            let bytes = write(&mut file)?;
            file.flush().map(|()| bytes)
        });
        let bytes = written.map_err(|error| Error::io(&self.folder.join(name), &error))?;
        let mut totals = so_far();
        totals.count += 1;
        totals.bytes += bytes;
        Ok(json!({ "path": path, "bytes": bytes }))
    }

    /// Puts the files in place, and then their root. Returns their number and their size.
    pub fn commit(self, root: OutputFile) -> Result<(u64, u64), Error> {
        let Written { files, count, bytes } = self.written.into_inner().unwrap_or_else(PoisonError::into_inner);
        files.commit(root)?;
        Ok((count, bytes))
    }
}
