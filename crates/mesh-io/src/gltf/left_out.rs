//! Names what a file holds and the chunks lack.

use patchtree_gltf::json::{list, members};

use super::document::{Document, Item};
use super::look::{Look, SPECULAR_GLOSSINESS, UNLIT};
use super::scene::{Scene, has_name};
use crate::Error;
use crate::outlet::Outlet;

/// Starts of the names of extensions that are read, or whose content is named by other means.
const ACCOUNTED_FOR: [&str; 13] = [
    "CESIUM_RTC",
    "EXT_mesh_gpu_instancing",
    "EXT_meshopt_compression",
    "EXT_texture_",
    "KHR_animation_",
    "KHR_draco_mesh_compression",
    "KHR_materials_",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_node_visibility",
    "KHR_texture_",
    "KHR_visibility",
    "MSFT_texture_",
];

/// A longer list of extensions would bury the rest of a summary.
const MOST_EXTENSIONS: usize = 16;

pub(super) fn of_file(document: &Document, scene: &Scene, outlet: &mut Outlet<'_>) -> Result<(), Error> {
    let kinds = [
        (document.has_any("animations")?, "animations"),
        (document.has_any("cameras")?, "cameras"),
        (document.count("skins") > 0, "skins"),
        (document.count("scenes") > 1, "other scenes"),
        (scene.has_hidden_meshes, "hidden nodes"),
        (scene.has_names, "names"),
        (scene.has_extras || document.members.iter().any(|(key, _)| key == "extras"), "custom properties"),
        (document.member("asset")?["copyright"].as_str().is_some_and(|text| !text.is_empty()), "a copyright notice"),
    ];
    note(kinds, outlet);
    let used = document.member("extensionsUsed")?;
    for name in list(&used).iter().filter_map(|name| name.as_str()).take(MOST_EXTENSIONS) {
        match name {
            "KHR_materials_variants" => outlet.leave_out("material variants"),
            "EP_progressive_lod" | "MSFT_lod" => outlet.leave_out("other levels of detail"),
            _ if name.contains("_lights_") => outlet.leave_out("lights"),
            _ if ACCOUNTED_FOR.iter().any(|start| name.starts_with(start)) => {}
            _ => outlet.leave_out(format!("the extension {}", name.escape_debug())),
        }
    }
    Ok(())
}

/// Of a mesh or a material.
pub(super) fn of_item(item: &Item<'_>, outlet: &mut Outlet<'_>) {
    note([(has_name(item), "names"), (item.span("extras").is_some(), "custom properties")], outlet);
}

pub(super) fn of_material(material: &Item<'_>, shows_emission: bool, outlet: &mut Outlet<'_>) {
    of_item(material, outlet);
    let has = |path: &str| material.json.pointer(path).is_some();
    let model = &material.json["pbrMetallicRoughness"];
    let differs = |key: &str, matt: f64| model[key].as_f64().is_some_and(|value| value != matt);
    let emits = list(&material.json["emissiveFactor"]).iter().any(|channel| channel.as_f64() > Some(0.0));
    let is_read = |name: &str| [UNLIT, SPECULAR_GLOSSINESS, "KHR_materials_emissive_strength"].contains(&name);
    let is_effect = |(name, _): (&str, _)| name.starts_with("KHR_materials_") && !is_read(name);
    let is_lit = material.json["extensions"].get(UNLIT).is_none();
    let kinds = [
        (has("/normalTexture"), "normal maps"),
        (has("/occlusionTexture"), "occlusion maps"),
        (has("/pbrMetallicRoughness/metallicRoughnessTexture"), "metalness and roughness maps"),
        (is_lit && (differs("metallicFactor", 0.0) || differs("roughnessFactor", 1.0)), "metalness and roughness"),
        (has("/emissiveTexture") && !shows_emission, "emissive maps"),
        (emits && !has("/emissiveTexture") && !shows_emission, "emissive colours"),
        (material.json["extensions"].get(SPECULAR_GLOSSINESS).is_some(), "specular colours and glossiness"),
        (members(&material.json["extensions"]).any(is_effect), "material effects such as glass and clear coats"),
    ];
    note(kinds, outlet);
}

pub(super) fn of_primitive(primitive: &Item<'_>, look: &Look, outlet: &mut Outlet<'_>) {
    if !list(&primitive.json["targets"]).is_empty() {
        outlet.leave_out("morph targets");
    }
    for (name, _) in members(&primitive.json["attributes"]) {
        match name.split_once('_') {
            None if name == "TANGENT" => outlet.leave_out("tangents"),
            Some(("COLOR", "0")) if look.is_emissive => outlet.leave_out("vertex colours of emissive surfaces"),
            Some(("COLOR", set)) if set != "0" => outlet.leave_out("further sets of vertex colours"),
            Some(("TEXCOORD", set)) => match look.texture {
                Some(texture) if set.parse() == Ok(texture.uv_set) => {}
                Some(_) => outlet.leave_out("further UV sets"),
                None if set == "0" => {}
                None => outlet.leave_out("further UV sets"),
            },
            _ => {}
        }
    }
}

fn note<const N: usize>(kinds: [(bool, &str); N], outlet: &mut Outlet<'_>) {
    for (_, what) in kinds.into_iter().filter(|(is_there, _)| *is_there) {
        outlet.leave_out(what);
    }
}
