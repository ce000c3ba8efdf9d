//! The default scene, as chunks.

use glam::DMat4;
use patchtree_gltf::json::list;
use serde_json::Value;

use super::buffers::Buffers;
use super::document::{Document, Item};
use super::look::Looks;
use super::pose::{Instance, Poses};
use super::primitive::{Mode, Primitive, has_positions};
use super::scene::Scene;
use super::survey::Survey;
use super::{Frame, left_out};
use crate::outlet::{Outlet, only_lines};
use crate::reader::Body;
use crate::source::Source;
use crate::{Error, Header, ReadOptions, Scalar, scalars};

/// Starts of the names of extensions that are read, or that leave geometry alone.
const UNDERSTOOD: &str = "KHR_draco_mesh_compression EXT_meshopt_compression KHR_meshopt_compression KHR_mesh_quantization \
    EXT_mesh_gpu_instancing CESIUM_RTC KHR_materials_ EXT_materials_ KHR_texture_ EXT_texture_ KHR_node_ KHR_visibility \
    MSFT_texture_ KHR_lights_ EXT_lights_ KHR_technique KHR_blend KHR_animation_ KHR_interactivity KHR_xmp VRM";

struct Gltf {
    document: Document,
    scene: Scene,
    /// The transform above the root nodes.
    base: DMat4,
    is_cloud: bool,
    has_custom_vectors: bool,
    scalars: Vec<Scalar>,
}

pub(crate) fn open(source: &Source, options: &ReadOptions, header: &mut Header) -> Result<Box<dyn Body>, Error> {
    let document = Document::open(source)?;
    let required = document.member("extensionsRequired")?;
    let is_understood = |name: &&str| UNDERSTOOD.split(' ').any(|start| name.starts_with(start));
    if let Some(name) = list(&required).iter().filter_map(Value::as_str).find(|name| !is_understood(name)) {
        let name = name.escape_debug();
        return Err(source.unsupported(format!("the file needs the extension {name}, which is not read")));
    }
    let scene = Scene::new(&document)?;
    if scene.placed.is_empty() && scene.has_hidden_meshes {
        return Err(source.unsupported("every mesh in the scene is on a hidden node"));
    }
    let survey = Survey::new(&document, &scene)?;
    if !options.vertices_only && survey.has_lines && !survey.has_faces && !survey.has_points {
        return Err(only_lines(source));
    }
    let is_cloud = options.vertices_only || !survey.has_faces;
    let chosen = scalars::choose(source, options, &survey.offered, |name| is_cloud && scalars::is_laser_basic(name))?;
    let (frame, base) = Frame::of_file(&document)?;
    header.is_cloud = is_cloud;
    header.has_images = survey.has_images && options.textures && !is_cloud;
    header.frame = Some(frame);
    header.faces = (!is_cloud).then_some(survey.triangles);
    header.least_memory = survey.least_memory;
    header.scalars = chosen.into_iter().map(|choice| survey.offered[choice].clone()).collect();
    let scalars = header.scalars.clone();
    Ok(Box::new(Gltf { document, scene, base, is_cloud, has_custom_vectors: survey.has_custom_vectors, scalars }))
}

impl Body for Gltf {
    fn read(self: Box<Self>, _: &Source, options: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let Self { document, scene, .. } = &*self;
        left_out::of_file(document, scene, outlet)?;
        if self.has_custom_vectors {
            outlet.leave_out("custom attributes of several numbers");
        }
        outlet.count("copies skipped of nodes that have several parents, which glTF forbids", scene.shared_nodes);
        let mut poses = Poses::new(document, scene, self.base);
        let mut pass = Pass {
            gltf: &self,
            options,
            buffers: Buffers::new(document, options),
            looks: Looks::new(options.textures && !self.is_cloud),
            has_lit: false,
            has_unlit: false,
        };
        let mut done = 0;
        for group in scene.groups() {
            let mesh = document.item("meshes", group[0].mesh)?;
            left_out::of_item(&mesh, outlet);
            let instances = poses.instances(&mut pass.buffers, &mesh, group)?;
            pass.give_mesh(&mesh, &instances, outlet)?;
            done += group.len() as u64;
            outlet.progress_of(done, scene.placed.len() as u64)?;
        }
        match (pass.has_unlit, pass.has_lit) {
            (true, false) => outlet.mark_unlit(),
            (true, true) => outlet.leave_out("unlit shading of some materials"),
            (false, _) => {}
        }
        Ok(())
    }
}

/// What is kept from one mesh to the next.
struct Pass<'a> {
    gltf: &'a Gltf,
    options: &'a ReadOptions,
    buffers: Buffers<'a>,
    looks: Looks,
    has_lit: bool,
    has_unlit: bool,
}

impl Pass<'_> {
    fn give_mesh(&mut self, mesh: &Item<'_>, instances: &[Instance], outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let Gltf { document, is_cloud, scalars, .. } = self.gltf;
        // Primitives may share one set of vertices. These are the last whose vertices were given, how it shaded them,
        // and where each instance of them starts.
        let mut last: Option<Item<'_>> = None;
        let mut last_shading = None;
        let mut firsts = vec![0; instances.len()];
        for item in document.primitives(mesh)? {
            let item = item?;
            if !has_positions(&item) || self.skips(Mode::of(&item)?, instances.len() as u64, outlet) {
                continue;
            }
            let look = self.looks.get(&mut self.buffers, item.optional("material")?, outlet)?;
            self.has_unlit |= look.is_unlit;
            self.has_lit |= !look.is_unlit;
            left_out::of_primitive(&item, &look, outlet);
            let mut primitive = Primitive::open(&mut self.buffers, &item, look, instances, scalars, self.options)?;
            primitive.give_material(&mut self.looks, outlet)?;

            let shading = Some((look.factor, look.is_opaque || primitive.is_tinted, look.is_emissive));
            let is_given = shading == last_shading && last.is_some_and(|last| has_same_vertices(&last, &item));
            for (instance, first) in instances.iter().zip(&mut firsts) {
                if !is_given {
                    *first = outlet.vertex_count() as u32;
                    primitive.give_vertices(instance, outlet)?;
                }
                if !is_cloud {
                    primitive.give_triangles(instance, *first, outlet)?;
                }
            }
            drop(primitive);
            last = Some(item);
            last_shading = shading;
        }
        Ok(())
    }

    /// Whether primitives of this mode are left out. Counts them if so.
    fn skips(&self, mode: Mode, copies: u64, outlet: &mut Outlet<'_>) -> bool {
        match mode {
            Mode::Lines if !self.options.vertices_only => outlet.skip_lines(copies),
            Mode::Points if !self.gltf.is_cloud => {
                outlet.count("sets of points skipped", copies);
                outlet.leave_out("points beside faces");
            }
            _ => return false,
        }
        true
    }
}

fn has_same_vertices(one: &Item<'_>, other: &Item<'_>) -> bool {
    ["attributes", "targets", "extensions"].into_iter().all(|key| one.json[key] == other.json[key])
}
