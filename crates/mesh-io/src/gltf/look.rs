//! The colour that a glTF material shows, and its image.

use std::collections::HashMap;

use glam::{DAffine2, DVec2};
use patchtree_gltf::json::source_holders;
use serde_json::Value;

use super::buffers::Buffers;
use super::document::Item;
use super::left_out;
use crate::outlet::Outlet;
use crate::{AlphaMode, Error, Image, Material, Wrap};

pub(super) const UNLIT: &str = "KHR_materials_unlit";
pub(super) const SPECULAR_GLOSSINESS: &str = "KHR_materials_pbrSpecularGlossiness";

/// A base colour with no more linear light than this in any channel adds nothing to what the material emits.
const BLACK: f32 = 0.05;
/// An image is stored again for each plain tint, so only so many are made.
const MOST_PLAIN_TINTS: usize = 16;

/// What is remembered of one material, in tables that are at least a third full.
pub(super) const BYTES_PER_MATERIAL: u64 = 3 * (size_of::<Look>() + 2 * size_of::<Material>()) as u64;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Look {
    /// In linear light.
    pub factor: [f32; 4],
    pub is_opaque: bool,
    pub is_unlit: bool,
    /// Whether what it shows is its emission, which vertex colours do not multiply.
    pub is_emissive: bool,
    pub texture: Option<Texture>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Texture {
    /// The material's number in the file.
    pub material: u64,
    pub uv_set: u64,
    pub transform: DAffine2,
}

/// What a primitive's vertex colours multiply its image by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Tint {
    /// One colour throughout: the bits of its floats, in linear light.
    Plain([u32; 4]),
    Varying,
}

impl Tint {
    pub const WHITE: Self = Self::Plain([1f32.to_bits(); 4]);
}

#[derive(Default)]
pub(super) struct Looks {
    wants_textures: bool,
    looks: HashMap<u64, Look>,
    images: HashMap<u64, Image>,
    /// The materials that have images, before any tint.
    textured: HashMap<u64, Material>,
    /// The number that each material got from the outlet, for each of its tints.
    given: HashMap<(u64, Tint), u32>,
    plain_tints: usize,
}

impl Looks {
    pub fn new(wants_textures: bool) -> Self {
        Self { wants_textures, ..Self::default() }
    }

    pub fn get(
        &mut self,
        buffers: &mut Buffers<'_>,
        number: Option<u64>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Look, Error> {
        // With no material, alpha is kept: that is how a cloud's or scan's own colours are usually saved.
        let plain = Look { factor: [1.0; 4], is_opaque: false, is_unlit: false, is_emissive: false, texture: None };
        let Some(number) = number else { return Ok(plain) };
        if let Some(&look) = self.looks.get(&number) {
            return Ok(look);
        }
        let material = buffers.document.item("materials", number)?;
        let Shown { factor, texture, is_emissive } = shown(&material)?;
        let alpha = match material.json["alphaMode"].as_str() {
            _ if is_emissive => AlphaMode::Opaque,
            Some("MASK") => AlphaMode::Mask(material.json["alphaCutoff"].as_f64().unwrap_or(0.5) as f32),
            Some("BLEND") => AlphaMode::Blend,
            _ => AlphaMode::Opaque,
        };
        let is_unlit = is_emissive || material.json["extensions"].get(UNLIT).is_some();
        let mut look = Look { factor, is_opaque: alpha == AlphaMode::Opaque, is_unlit, is_emissive, texture: None };
        left_out::of_material(&material, is_emissive, outlet);
        if let Some(info) = texture.filter(|_| self.wants_textures).map(|info| material.with(info))
            && let Some((image, wrap)) = self.image(buffers, info.required("index")?)?
        {
            let name = material.json["name"].as_str().unwrap_or_default();
            self.textured.insert(
                number,
                Material { factor, alpha, wrap, heeds_profile: false, ..Material::of_image(name, image) },
            );
            look.texture = Some(mapping(number, &info)?);
        } else if texture.is_some() {
            outlet.leave_out("textures");
        }
        self.looks.insert(number, look);
        Ok(look)
    }

    /// The outlet's number for a textured material under a tint, and whether the vertex colours must multiply it.
    pub fn tinted(&mut self, texture: &Texture, mut tint: Tint, outlet: &mut Outlet<'_>) -> (u32, bool) {
        if tint != Tint::WHITE && tint != Tint::Varying && !self.given.contains_key(&(texture.material, tint)) {
            self.plain_tints += 1;
            if self.plain_tints > MOST_PLAIN_TINTS {
                tint = Tint::Varying;
            }
        }
        let add = || {
            let mut material = self.textured[&texture.material].clone();
            match tint {
                Tint::Plain(bits) => {
                    for (factor, bits) in material.factor.iter_mut().zip(bits) {
                        *factor *= f32::from_bits(bits);
                    }
                }
                // The vertex colours hold the factor already.
                Tint::Varying => {
                    material.factor[..3].fill(1.0);
                    material.is_tinted = true;
                }
            }
            outlet.add_material(material)
        };
        (*self.given.entry((texture.material, tint)).or_insert_with(add), tint == Tint::Varying)
    }

    fn image(&mut self, buffers: &mut Buffers<'_>, texture: u64) -> Result<Option<(Image, [Wrap; 2])>, Error> {
        let document = buffers.document;
        let texture = document.item("textures", texture)?;
        let Some(holder) = source_holders(&texture.json).next() else { return Ok(None) };
        let number = texture.with(holder).required("source")?;
        let image = match self.images.get(&number) {
            Some(image) => image.clone(),
            None => buffers.image(number)?,
        };
        self.images.insert(number, image.clone());
        let sampler = texture.optional("sampler")?.map(|sampler| document.item("samplers", sampler)).transpose()?;
        let wrap = |key: &str| match sampler.as_ref().and_then(|sampler| sampler.json[key].as_u64()) {
            Some(33071) => Wrap::Clamp,
            Some(33648) => Wrap::Mirror,
            _ => Wrap::Repeat,
        };
        Ok(Some((image, ["wrapS", "wrapT"].map(wrap))))
    }
}

/// The slot of a material that gives a surface its colour.
struct Shown<'a> {
    factor: [f32; 4],
    texture: Option<&'a Value>,
    is_emissive: bool,
}

/// That is the base colour, as a rule. But a scan is often made to look unlit by emitting its photograph, over a base
/// that is black or not given at all.
fn shown<'a>(material: &'a Item<'_>) -> Result<Shown<'a>, Error> {
    let extensions = &material.json["extensions"];
    let (model, factor_key, texture_key) = match extensions.get(SPECULAR_GLOSSINESS) {
        Some(model) => (model, "diffuseFactor", "diffuseTexture"),
        None => (&material.json["pbrMetallicRoughness"], "baseColorFactor", "baseColorTexture"),
    };
    let factor = material.with(model).numbers(factor_key, [1.0; 4])?.map(|value| value as f32);
    let texture = model.get(texture_key);

    let strength = extensions["KHR_materials_emissive_strength"]["emissiveStrength"].as_f64().unwrap_or(1.0);
    let emission = material.numbers("emissiveFactor", [0.0; 3])?.map(|value| (value * strength).min(1.0) as f32);
    let emissive_texture = material.json.get("emissiveTexture");
    let is_black = |colour: &[f32]| colour.iter().all(|&channel| channel <= BLACK);
    let has_no_base = texture.is_none() && model[factor_key].is_null() && emissive_texture.is_some();
    if extensions.get(UNLIT).is_none() && !is_black(&emission) && (is_black(&factor[..3]) || has_no_base) {
        let [red, green, blue] = emission;
        return Ok(Shown { factor: [red, green, blue, 1.0], texture: emissive_texture, is_emissive: true });
    }
    Ok(Shown { factor, texture, is_emissive: false })
}

/// Whether a material's colour comes from an image.
pub(super) fn has_image(material: &Item<'_>) -> Result<bool, Error> {
    Ok(shown(material)?.texture.is_some())
}

fn mapping(material: u64, info: &Item<'_>) -> Result<Texture, Error> {
    let change = info.with(&info.json["extensions"]["KHR_texture_transform"]);
    // The angle turns UVs anticlockwise as seen on the image, whose v runs downwards.
    let transform = DAffine2::from_scale_angle_translation(
        DVec2::from(change.numbers("scale", [1.0; 2])?),
        -change.json["rotation"].as_f64().unwrap_or(0.0),
        DVec2::from(change.numbers("offset", [0.0; 2])?),
    );
    let uv_set = change.optional("texCoord")?.or(info.optional("texCoord")?).unwrap_or(0);
    Ok(Texture { material, uv_set, transform })
}
