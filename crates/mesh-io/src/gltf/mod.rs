//! glTF 2.0 and GLB. A [`Reader`](crate::Reader) gives the default scene at rest, without skins or morph targets; an
//! [`Asset`] holds all of a file, for programs that rewrite it.

mod accessor;
mod array;
mod asset;
mod document;
mod draco;
mod glb;
mod look;
mod meshopt;
mod primitive;
mod scene;
mod write;
mod write_textured;

pub use self::meshopt::{compress_attributes, compress_triangles};
pub use array::Array;
pub use asset::{Asset, texture_sources};
pub use document::{list, whole};
pub use glb::{INDEX_TARGET, VERTEX_TARGET, linear_colours, push, write_opening};
pub(crate) use write::start;
pub(crate) use write_textured::start as start_textured;

use self::document::{Buffers, Document, Item};
use self::look::Looks;
use self::primitive::{Mode, Primitive};
use self::scene::Placed;
use crate::outlet::{Outlet, only_lines};
use crate::reader::Body;
use crate::source::Source;
use crate::{Error, Header, ReadOptions, Scalar, ScalarType, scalars};

/// Starts of the names of extensions that are read, or that leave geometry alone.
const UNDERSTOOD: &str = "KHR_draco_mesh_compression EXT_meshopt_compression KHR_meshopt_compression KHR_mesh_quantization \
    EXT_mesh_gpu_instancing CESIUM_RTC KHR_materials_ EXT_materials_ KHR_texture_ EXT_texture_ \
    MSFT_texture_ KHR_lights_ EXT_lights_ KHR_technique KHR_blend KHR_animation_ KHR_xmp VRM";

/// The most attributes of an application's own.
const MOST_ATTRIBUTES: usize = 4096;

struct Gltf {
    document: Document,
    /// Grouped by mesh, so that each is decoded once.
    placed: Vec<Placed>,
    shared_nodes: u64,
    is_cloud: bool,
    scalars: Vec<Scalar>,
}

pub(crate) fn open(source: &Source, options: &ReadOptions, header: &mut Header) -> Result<Box<dyn Body>, Error> {
    let document = Document::read(source)?;
    let mut required = list(&document.json["extensionsRequired"]).iter().filter_map(|name| name.as_str());
    if let Some(name) = required.find(|name| !UNDERSTOOD.split(' ').any(|start| name.starts_with(start))) {
        return Err(
            source.unsupported(format!("the file needs the extension {}, which is not read", name.escape_debug()))
        );
    }
    let (mut placed, shared_nodes) = scene::placed_meshes(&document)?;
    placed.sort_by_key(|placed| placed.mesh);
    let (mut modes, mut offered) = (Vec::new(), Vec::new());
    for group in placed.chunk_by(|a, b| a.mesh == b.mesh) {
        for primitive in primitives(&document, group[0].mesh)? {
            modes.push(Mode::of(&primitive)?);
            offer_scalars(&document, &primitive, &mut offered)?;
        }
    }
    let is_cloud = options.vertices_only || !modes.iter().any(|mode| mode.has_faces());
    if !options.vertices_only && !modes.is_empty() && modes.iter().all(|&mode| mode == Mode::Lines) {
        return Err(only_lines(source));
    }
    let chosen = scalars::choose(source, options, &offered, |name| is_cloud && scalars::is_laser_basic(name))?;
    header.is_cloud = is_cloud;
    header.scalars = chosen.into_iter().map(|choice| offered[choice].clone()).collect();
    Ok(Box::new(Gltf { document, placed, shared_nodes, is_cloud, scalars: header.scalars.clone() }))
}

/// A mesh's primitives, but for those with no positions, which are never drawn.
fn primitives(document: &Document, mesh: u64) -> Result<impl Iterator<Item = Item<'_>>, Error> {
    let mesh = document.item("meshes", mesh)?;
    let drawn =
        list(&mesh.json["primitives"]).iter().filter(|primitive| !primitive["attributes"]["POSITION"].is_null());
    Ok(drawn.map(move |primitive| mesh.with(primitive)))
}

/// An application's own attributes start with an underscore.
fn offer_scalars(document: &Document, primitive: &Item<'_>, offered: &mut Vec<Scalar>) -> Result<(), Error> {
    let attributes = primitive.with(&primitive.json["attributes"]);
    for key in attributes.json.as_object().into_iter().flat_map(|attributes| attributes.keys()) {
        let Some(name) = key.strip_prefix('_').map(str::to_ascii_lowercase) else { continue };
        let accessor = document.item("accessors", attributes.required(key)?)?;
        if accessor.json["type"] == "SCALAR" {
            let kind = if accessor.json["normalized"] == true {
                ScalarType::F64
            } else {
                accessor::component_type(&accessor)?
            };
            let is_full = offered.len() == MOST_ATTRIBUTES;
            match offered.iter_mut().find(|scalar| scalar.name == name) {
                Some(scalar) if scalar.kind != kind => scalar.kind = ScalarType::F64,
                Some(_) => {}
                None if is_full => {
                    return Err(primitive.malformed(format!("expected at most {MOST_ATTRIBUTES} attributes")));
                }
                None => offered.push(Scalar { name, kind }),
            }
        }
    }
    Ok(())
}

impl Body for Gltf {
    fn read(self: Box<Self>, _: &Source, options: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let mut buffers = Buffers::new(&self.document, options);
        let mut looks = Looks::default();
        looks.wants_textures = options.textures && !self.is_cloud;
        if let [x, y, z] = list(&self.document.json["extensions"]["CESIUM_RTC"]["center"]) {
            outlet.warn(format!("positions are left relative to the CESIUM_RTC centre {x},{y},{z}"));
        }
        outlet.count("copies skipped of nodes that have several parents, which glTF forbids", self.shared_nodes);
        let mut done = 0;
        for group in self.placed.chunk_by(|a, b| a.mesh == b.mesh) {
            let mut transforms = Vec::new();
            for placed in group {
                transforms.extend(placed.instances(&mut buffers)?);
                scene::check_instances(&self.document, transforms.len())?;
            }
            // Primitives may share one set of vertices. The last set given, and where each instance of it starts:
            let mut given = None;
            let mut firsts = vec![0; transforms.len()];
            for item in primitives(&self.document, group[0].mesh)? {
                match Mode::of(&item)? {
                    Mode::Lines if !options.vertices_only => outlet.skip_lines(transforms.len() as u64),
                    Mode::Points if !self.is_cloud => outlet.count("sets of points skipped", transforms.len() as u64),
                    _ => {
                        let look = looks.get(&mut buffers, item.optional("material")?, outlet)?;
                        let mut primitive = Primitive::open(&mut buffers, item, look, &self.scalars, options)?;
                        let vertices =
                            Some((&item.json["attributes"], &item.json["extensions"], look.factor, look.is_opaque));
                        for (transform, first) in transforms.iter().zip(&mut firsts) {
                            if given != vertices {
                                *first = outlet.vertex_count() as u32;
                                primitive.give_vertices(transform, outlet)?;
                            }
                            if !self.is_cloud {
                                primitive.give_triangles(transform, *first, outlet)?;
                            }
                        }
                        given = vertices;
                    }
                }
            }
            done += group.len() as u64;
            outlet.progress_of(done, self.placed.len() as u64)?;
        }
        Ok(())
    }
}
