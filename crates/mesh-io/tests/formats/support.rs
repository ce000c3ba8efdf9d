use std::path::PathBuf;

use patchtree_mesh_io::{Error, Mesh, MeshWriter, ReadOptions, Reader, Vertices, Warning, WriteOptions};

pub const TRIANGLE: [[f64; 3]; 3] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    pub fn read(&self, name: &str, change: impl FnOnce(&mut ReadOptions)) -> Result<Mesh, Error> {
        let mut options = ReadOptions::default();
        change(&mut options);
        Reader::open(self.path(name), &options)?.read_all()
    }

    pub fn write(
        &self,
        name: &str,
        options: &WriteOptions,
        vertices: &Vertices,
        triangles: &[[u32; 3]],
    ) -> Vec<Warning> {
        let mut writer = MeshWriter::create(self.path(name), options).unwrap();
        writer.write_vertices(vertices).unwrap();
        writer.write_triangles(triangles).unwrap();
        writer.finish().unwrap()
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }
}

pub fn read_with(name: &str, bytes: impl AsRef<[u8]>, change: impl FnOnce(&mut ReadOptions)) -> Result<Mesh, Error> {
    let folder = Folder::new();
    folder.put(name, bytes);
    folder.read(name, change)
}

#[track_caller]
pub fn read(name: &str, bytes: impl AsRef<[u8]>) -> Mesh {
    read_with(name, bytes, |_| {}).unwrap()
}

/// Asserts a one-line error that names the file and holds each of `parts`.
#[track_caller]
pub fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, parts: &[&str]) {
    let message = read_with(name, bytes, |_| {}).map(|mesh| mesh.summary).unwrap_err().to_string();
    assert!(parts.iter().chain([&name]).all(|part| message.contains(part)) && !message.contains('\n'), "{message}");
}

pub fn all_scalars(options: &mut ReadOptions) {
    options.scalars = vec!["all".into()];
}

#[track_caller]
pub fn scalar<'a>(mesh: &'a Mesh, name: &str) -> &'a [f64] {
    &mesh.vertices.scalars[mesh.header.scalars.iter().position(|scalar| scalar.name == name).expect(name)]
}

pub fn warnings(mesh: &Mesh) -> Vec<String> {
    mesh.summary.warnings.iter().map(ToString::to_string).collect()
}

pub fn facets(mesh: &Mesh) -> Vec<[[f64; 3]; 3]> {
    mesh.triangles
        .indices
        .iter()
        .map(|triangle| triangle.map(|index| mesh.vertices.positions[index as usize]))
        .collect()
}

/// Each triangle's area as seen from +z: negative if it faces away.
pub fn areas(mesh: &Mesh) -> Vec<f64> {
    facets(mesh).iter().map(|[a, b, c]| ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2.0).collect()
}

pub fn floats(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// A square of `side` by `side` vertices at uneven heights.
pub fn terrain(side: u32) -> (Vertices, Vec<[u32; 3]>) {
    let position = |i: u32| [f64::from(i % side), f64::from(i / side), f64::from(i * 7 % 13) / 8.0];
    let cells = (0..side * (side - 1)).filter(|i| i % side != side - 1);
    let triangles = cells.flat_map(|i| [[i, i + 1, i + side + 1], [i, i + side + 1, i + side]]).collect();
    (Vertices { positions: (0..side * side).map(position).collect(), ..Vertices::default() }, triangles)
}
