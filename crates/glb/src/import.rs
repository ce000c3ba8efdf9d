//! A mesh in another format, as a scene of one node with a primitive for each image.

use std::collections::BTreeMap;
use std::path::Path;

use glam::{DVec3, Vec3};
use patchtree_gltf::json::push;
use patchtree_gltf::{Array, Component};
use patchtree_mesh_io::gltf::{Asset, Frame, linear_colours, scan_material};
use patchtree_mesh_io::{
    Crs, Error, ErrorKind, Image, Material, Mesh, NO_COLOUR, NO_MATERIAL, ReadOptions, Reader, Remedy, Warning, Wrap,
};
use serde_json::{Value, json};

use crate::Options;
use crate::foreign_image::{self, Converted};
use crate::mesh::classify;

/// A model whose centre lies this many times its size from the origin is moved there, so that floats keep its detail.
const FAR: f64 = 16.0;

/// All that one corner of a triangle shows. Floats are kept as their bits, to be compared.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Corner {
    position: [u32; 3],
    normal: [u32; 3],
    uv: [u32; 2],
    colour: [u8; 4],
}

pub fn import(
    path: &Path,
    reading: &ReadOptions,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Asset, Error> {
    let mut asset = Asset::empty(path);
    let reader = Reader::open(path, reading)?;
    if reader.header().is_cloud {
        return Err(asset.error(ErrorKind::Unsupported, "it has no faces").with_remedy(Remedy::BakeAsScan));
    }
    let mesh = reader.read_all()?;
    warnings.extend(mesh.summary.warnings.iter().cloned());

    let (mut parts, mut dropped) = (BTreeMap::<u32, Vec<usize>>::new(), 0);
    let (mut least, mut most) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
    for (face, triangle) in mesh.triangles.indices.iter().enumerate() {
        let [a, b, c] = triangle.map(|vertex| DVec3::from(mesh.vertices.positions[vertex as usize]));
        if [a, b, c].iter().all(|corner| corner.as_vec3().is_finite()) {
            (least, most) = (least.min(a).min(b).min(c), most.max(a).max(b).max(c));
            parts.entry(mesh.triangles.materials.get(face).copied().unwrap_or(NO_MATERIAL)).or_default().push(face);
        } else {
            dropped += 1;
        }
    }
    if parts.is_empty() {
        return Err(asset.error(ErrorKind::Unsupported, "it has no faces with finite positions"));
    }
    warnings.extend(
        (dropped > 0).then(|| Warning::new(format!("faces dropped, as a position is NaN or infinite: {dropped}"))),
    );

    let centre = least.midpoint(most);
    let origin = if centre.length() > FAR * least.distance(most) { centre } else { DVec3::ZERO };
    let (mut primitives, mut images) = (Vec::new(), Vec::new());
    for (material, faces) in parts {
        let material = mesh.summary.materials.get(material as usize);
        let (mut primitive, has_alpha) = add_geometry(&mut asset, &mesh, &faces, origin, material.is_some());
        let mut look = scan_material();
        if material
            .map_or(Ok(has_alpha), |material| add_texture(&mut asset, material, &mut images, &mut look, warnings))?
        {
            look["alphaMode"] = if material.is_some() { "MASK" } else { "BLEND" }.into();
        }
        primitive["material"] = push(&mut asset.json, "materials", look).into();
        primitives.push(primitive);
    }
    let mut frame =
        Frame::of_model(options.unit, options.up, mesh.header.crs.is_some(), [least.to_array(), most.to_array()]);
    if let Some(crs) = mesh.header.crs.as_deref().and_then(Crs::parse) {
        frame.adopt_units(&crs, options.unit);
    }
    frame.add_scene(&mut asset.json, origin.to_array());
    asset.json["meshes"] = json!([{ "primitives": primitives }]);
    Ok(asset)
}

/// Returns the primitive, and whether its colours have alpha. Colours only stand in for an image, so it has one or the other.
fn add_geometry(asset: &mut Asset, mesh: &Mesh, faces: &[usize], origin: DVec3, is_textured: bool) -> (Value, bool) {
    let (vertices, triangles) = (&mesh.vertices, &mesh.triangles);
    let corner = |at: usize| {
        let (face, side) = (faces[at / 3], at % 3);
        let vertex = triangles.indices[face][side] as usize;
        let normals = [triangles.normals.get(face).map(|normals| &normals[side]), vertices.normals.get(vertex)];
        let normal = normals.into_iter().flatten().find(|&&normal| normal != [0.0; 3]).copied().unwrap_or_default();
        let colour = vertices.colours.get(vertex).or(triangles.colours.get(face)).filter(|_| !is_textured);
        let uv = if is_textured { triangles.uvs[face][side] } else { [0.0; 2] };
        Corner {
            position: (DVec3::from(vertices.positions[vertex]) - origin).as_vec3().to_array().map(f32::to_bits),
            normal: normal.map(f32::to_bits),
            uv: uv.map(|value| if value.is_finite() { value.to_bits() } else { 0 }),
            colour: colour.copied().unwrap_or(NO_COLOUR),
        }
    };
    let (indices, firsts) = classify((0..3 * faces.len()).map(corner));
    let corners: Vec<Corner> = firsts.iter().map(|&at| corner(at as usize)).collect();
    let vector = |bits: [u32; 3]| Vec3::from(bits.map(f32::from_bits));
    let floats = |vectors: &[Vec3]| Array::of_floats(&vectors.iter().flat_map(Vec3::to_array).collect::<Vec<_>>(), 3);

    let positions: Vec<Vec3> = corners.iter().map(|corner| vector(corner.position)).collect();
    let mut attributes = json!({ "POSITION": asset.add_array(floats(&positions)) });
    if corners.iter().any(|corner| corner.normal != [0; 3]) {
        let mut normals: Vec<Vec3> = corners.iter().map(|corner| vector(corner.normal)).collect();
        // A vertex that lacks one takes its faces'.
        for triangle in indices.as_chunks::<3>().0 {
            let [a, b, c] = triangle.map(|vertex| positions[vertex as usize]);
            let lacking = triangle.iter().filter(|&&vertex| corners[vertex as usize].normal == [0; 3]);
            lacking.for_each(|&vertex| normals[vertex as usize] += (b - a).cross(c - a));
        }
        attributes["NORMAL"] = asset.add_array(floats(&normals)).into();
    }
    if is_textured {
        let uvs: Vec<f32> = corners.iter().flat_map(|corner| corner.uv.map(f32::from_bits)).collect();
        attributes["TEXCOORD_0"] = asset.add_array(Array::of_floats(&uvs, 2)).into();
    }
    if corners.iter().any(|corner| corner.colour != NO_COLOUR) {
        let linear = linear_colours();
        let widen = |[r, g, b, a]: [u8; 4]| {
            [r, g, b].map(|byte| linear[usize::from(byte)]).into_iter().chain([u16::from(a) * 257])
        };
        let bytes = corners.iter().flat_map(|corner| widen(corner.colour)).flat_map(u16::to_le_bytes).collect();
        let colours = Array { kind: Component::U16, components: 4, is_normalised: true, bytes };
        attributes["COLOR_0"] = asset.add_array(colours).into();
    }
    let primitive = json!({ "attributes": attributes, "indices": asset.add_array(Array::of_indices(&indices)) });
    (primitive, corners.iter().any(|corner| corner.colour[3] < u8::MAX))
}

/// Returns whether the image has alpha. `known` lists the asset's images, each with that answer.
fn add_texture(
    asset: &mut Asset,
    material: &Material,
    known: &mut Vec<(Image, bool)>,
    look: &mut Value,
    warnings: &mut Vec<Warning>,
) -> Result<bool, Error> {
    let image = known.iter().position(|known| known.0 == material.image).unwrap_or(known.len());
    if image == known.len() {
        let bytes = asset.load_image(&material.image)?;
        let unreadable = |fault| {
            let name = if let Image::File(path) = &material.image {
                path.display().to_string()
            } else {
                material.name.clone()
            };
            asset.error(ErrorKind::Malformed, format!("the image {name} cannot be read: {fault}"))
        };
        let Converted { bytes, has_alpha, losses } = foreign_image::convert(bytes).map_err(unreadable)?;
        for warning in losses.iter().map(|loss| Warning::new(format!("left out: {loss}"))) {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        known.push((material.image.clone(), has_alpha));
        asset.images.push(bytes);
        push(&mut asset.json, "images", json!({}));
    }
    let [across, down] = material.wrap.map(|wrap| match wrap {
        Wrap::Repeat => 10497,
        Wrap::Mirror => 33648,
        Wrap::Clamp => 33071,
    });
    let sampler = push(&mut asset.json, "samplers", json!({ "wrapS": across, "wrapT": down }));
    let texture = push(&mut asset.json, "textures", json!({ "source": image, "sampler": sampler }));
    look["name"] = material.name.as_str().into();
    look["pbrMetallicRoughness"]["baseColorTexture"] = json!({ "index": texture });
    look["pbrMetallicRoughness"]["baseColorFactor"] = json!(material.factor.map(|factor| factor.clamp(0.0, 1.0)));
    Ok(known[image].1)
}
