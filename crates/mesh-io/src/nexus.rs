//! Nexus files at full detail: a mesh's finest triangles, or all of a cloud's points.
//!
//! Each node brings its own copy of the vertices on its border, at equal positions, for the consumer to weld.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use patchtree_nexus::{Geometry, Index};

use crate::ahead::ahead;
use crate::outlet::Outlet;
use crate::reader::Body;
use crate::source::Source;
use crate::{
    AlphaMode, Error, ErrorKind, Header, Image, Material, NO_MATERIAL, Place, ReadOptions, Triangles, Vertices, Wrap,
    companion,
};

/// No payload needs more, so anything after it is padding.
const MOST_PAYLOAD_BYTES: u64 = 8 << 20;

/// Decoding a node, for each of its vertices and triangles.
const JOB_BYTES_PER_ITEM: usize = 128;

const EMPTY_IMAGES: &str = "images that Nexus left empty, whose faces are read without them";

struct Nexus {
    source: Source,
    options: ReadOptions,
    index: Index,
}

pub(crate) fn open(source: &Source, options: &ReadOptions, header: &mut Header) -> Result<Box<dyn Body>, Error> {
    let index = Index::read(source.stream(0), source.len()).map_err(|error| convert(source.path(), 0, error))?;
    header.is_cloud = !index.layout.triangles;
    // Only the counts of plain payloads have been checked against the file.
    if !index.layout.compressed && !index.has_node_files {
        *(if header.is_cloud { &mut header.vertices } else { &mut header.faces }) = Some(index.finest_primitives());
    }
    Ok(Box::new(Nexus { source: source.clone(), options: options.clone(), index }))
}

/// `start` is where the bytes that the error counts in lie in the file.
fn convert(path: &Path, start: u64, error: patchtree_nexus::Error) -> Error {
    let kind = match error.kind {
        patchtree_nexus::ErrorKind::Io(kind) => ErrorKind::Io(kind),
        patchtree_nexus::ErrorKind::Malformed => ErrorKind::Malformed,
        _ => ErrorKind::Unsupported,
    };
    Error::new(path, kind, error.cause).at(Place::Byte(start + error.offset))
}

impl Nexus {
    /// A node or image of a model that has a file for each.
    fn part_name(&self, number: usize, extension: &str) -> PathBuf {
        let mut folder = self.source.path().file_stem().unwrap_or_default().to_owned();
        folder.push("_files");
        self.source.path().with_file_name(folder).join(format!("{number}.{extension}"))
    }

    /// The part of a node that is at full detail.
    fn finest(&self, number: usize) -> Result<Geometry, Error> {
        let (node, layout) = (&self.index.nodes[number], self.index.layout);
        let (source, bytes) = if self.index.has_node_files {
            let source = Source::open_bytes(&self.part_name(number, "nxn"), &self.options)?;
            let length = source.len();
            (source, 0..length)
        } else {
            (self.source.clone(), node.bytes.clone())
        };
        let payload = source.bytes(bytes.start, MOST_PAYLOAD_BYTES.min(bytes.end - bytes.start))?;
        let mut geometry = node.decode(layout, &payload).map_err(|mut error| {
            error.cause.insert_str(0, &format!("node {number}: "));
            convert(source.path(), bytes.start, error)
        })?;
        if layout.triangles {
            geometry.retain(|group, _| node.groups[group].child.is_none());
        }
        Ok(geometry)
    }

    fn material(&self, number: usize, outlet: &mut Outlet<'_>) -> u32 {
        let bytes = &self.index.images[number];
        let (image, is_empty) = if self.index.has_node_files {
            let path = self.part_name(number, "jpg");
            match path.metadata() {
                Ok(found) => (Image::File(path), found.len() == 0),
                Err(_) => (Image::Missing { name: format!("{number}.jpg"), tried: vec![path] }, false),
            }
        } else {
            let path = self.source.path().into();
            (Image::Range { path, offset: bytes.start, length: bytes.end - bytes.start }, bytes.is_empty())
        };
        if is_empty {
            outlet.count(EMPTY_IMAGES, 1);
            return NO_MATERIAL;
        }
        let material = Material::of_image(&format!("image {number}"), image);
        outlet.add_material(Material { alpha: AlphaMode::Opaque, wrap: [Wrap::Clamp; 2], ..material })
    }

    /// The shift that `nxsbuild` took off the model, which it records in `NAME.js`.
    fn recorded_origin(&self) -> Option<[f64; 3]> {
        let path = self.source.path().with_extension("js");
        path.metadata().ok().filter(|found| found.is_file() && found.len() < 4096)?;
        let mut record: serde_json::Value = serde_json::from_str(&companion::read_text(&path).ok()?).ok()?;
        serde_json::from_value(record.get_mut("origin")?.take()).ok().filter(|&origin| origin != [0.0; 3])
    }
}

impl Body for Nexus {
    fn read(self: Box<Self>, _: &Source, options: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let file: Arc<Self> = self.into();
        let Index { nodes, layout, images, .. } = &file.index;
        if let Some([x, y, z]) = file.recorded_origin() {
            outlet.warn(format!("the .js file beside it says that it was shifted; --offset={x},{y},{z} puts it back"));
        }
        let wanted: Vec<usize> = (0..nodes.len()).filter(|&node| nodes[node].finest_primitives(*layout) > 0).collect();
        let largest = nodes.iter().map(|node| usize::from(node.vertices) + usize::from(node.triangles)).max();
        let depth = options.jobs_ahead(largest.unwrap_or(0) * JOB_BYTES_PER_ITEM);
        let worker = Arc::clone(&file);
        let decoded = ahead(wanted.iter().copied(), depth, move |number| worker.finest(number));

        let (mut materials, mut run) = (vec![None; images.len()], Triangles::default());
        for (done, (&number, geometry)) in (1..).zip(wanted.iter().zip(decoded)) {
            let (geometry, first) = (geometry?, outlet.vertex_count() as u32);
            if !options.vertices_only {
                for (group, triangles) in nodes[number].groups.iter().zip(geometry.groups()) {
                    let is_textured = options.textures && !geometry.uvs.is_empty() && !triangles.is_empty();
                    let material = group.image.filter(|_| is_textured).map_or(NO_MATERIAL, |image| {
                        *materials[image as usize].get_or_insert_with(|| file.material(image as usize, outlet))
                    });
                    add_triangles(&mut run, triangles, first, material, &geometry);
                }
            }
            let Geometry { positions, normals, colours, .. } = geometry;
            outlet.vertices(&mut Vertices { positions, normals, colours, scalars: Vec::new() })?;
            outlet.triangles(&mut run)?;
            outlet.progress_of(done, wanted.len() as u64)?;
        }
        Ok(())
    }
}

fn add_triangles(run: &mut Triangles, triangles: &[[u16; 3]], first: u32, material: u32, geometry: &Geometry) {
    let uvs = &geometry.uvs;
    if material != NO_MATERIAL {
        let from_top = |vertex: u16| [uvs[usize::from(vertex)][0], 1.0 - uvs[usize::from(vertex)][1]];
        run.uvs.resize(run.len(), [[0.0; 2]; 3]);
        run.uvs.extend(triangles.iter().map(|triangle| triangle.map(from_top)));
        run.materials.resize(run.len(), NO_MATERIAL);
        run.materials
            .extend(triangles.iter().map(|&face| if is_plain(face, geometry) { NO_MATERIAL } else { material }));
    }
    run.indices.extend(triangles.iter().map(|triangle| triangle.map(|vertex| first.wrapping_add(vertex.into()))));
}

/// Whether a face has colours of its own over a single texel, which is how one without an image lies among textured
/// ones. A consumer takes a face's image or its colours, so it must be told which.
fn is_plain(face: [u16; 3], Geometry { uvs, colours, .. }: &Geometry) -> bool {
    // White itself, once a compressed file has cut it to a few bits.
    const NEARLY_WHITE: u8 = 248;
    let [a, b, c] = face.map(usize::from);
    let is_tinted = |vertex| {
        colours.get(vertex).is_some_and(|colour: &[u8; 4]| colour[..3].iter().any(|&part| part < NEARLY_WHITE))
    };
    uvs[a] == uvs[b] && uvs[b] == uvs[c] && [a, b, c].into_iter().any(is_tinted)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_tinted_face_on_one_texel_loses_its_image() {
        let geometry = Geometry {
            uvs: [vec![[0.5; 2]; 4], vec![[0.0; 2]]].concat(),
            colours: [vec![[0, 60, 40, 255]], vec![[252; 4]; 4]].concat(),
            ..Geometry::default()
        };
        let mut run = Triangles::default();
        add_triangles(&mut run, &[[0, 1, 2], [1, 2, 3], [0, 1, 4]], 0, 7, &geometry);
        assert_eq!(run.materials, [NO_MATERIAL, 7, 7]);
    }
}
