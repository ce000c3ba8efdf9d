//! A glTF material's base colour and its image.

use std::collections::HashMap;

use glam::{DAffine2, DVec2};
use serde_json::Value;

use super::document::{Buffers, Item, embedded};
use crate::outlet::Outlet;
use crate::{AlphaMode, Error, Image, Material, Wrap};

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Look {
    /// In linear light.
    pub factor: [f32; 4],
    pub is_opaque: bool,
    pub texture: Option<Texture>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Texture {
    pub material: u32,
    pub uv_set: u64,
    pub transform: DAffine2,
}

#[derive(Default)]
pub(super) struct Looks {
    pub wants_textures: bool,
    looks: HashMap<u64, Look>,
    images: HashMap<u64, Image>,
}

impl Looks {
    pub fn get(
        &mut self,
        buffers: &mut Buffers<'_>,
        number: Option<u64>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Look, Error> {
        // With no material, alpha is kept: that is how a cloud's or scan's own colours are usually saved.
        let Some(number) = number else { return Ok(Look { factor: [1.0; 4], is_opaque: false, texture: None }) };
        if let Some(&look) = self.looks.get(&number) {
            return Ok(look);
        }
        let material = buffers.document.item("materials", number)?;
        let (model, factor, texture) = match material.json["extensions"].get("KHR_materials_pbrSpecularGlossiness") {
            Some(model) => (model, "diffuseFactor", "diffuseTexture"),
            None => (&material.json["pbrMetallicRoughness"], "baseColorFactor", "baseColorTexture"),
        };
        let factor = material.with(model).numbers(factor, [1.0; 4])?.map(|value| value as f32);
        let alpha = match material.json["alphaMode"].as_str() {
            Some("MASK") => AlphaMode::Mask(material.json["alphaCutoff"].as_f64().unwrap_or(0.5) as f32),
            Some("BLEND") => AlphaMode::Blend,
            _ => AlphaMode::Opaque,
        };
        let mut look = Look { factor, is_opaque: alpha == AlphaMode::Opaque, texture: None };
        if let Some(info) = model.get(texture).filter(|_| self.wants_textures).map(|info| material.with(info))
            && let Some((image, wrap)) = self.image(buffers, info.required("index")?)?
        {
            let name = material.json["name"].as_str().unwrap_or_default().into();
            let material = outlet.add_material(Material { name, image, factor, alpha, wrap, heeds_profile: false });
            let change = info.with(&info.json["extensions"]["KHR_texture_transform"]);
            // The angle turns UVs anticlockwise as seen on the image, whose v runs downwards.
            let transform = DAffine2::from_scale_angle_translation(
                DVec2::from(change.numbers("scale", [1.0; 2])?),
                -change.json["rotation"].as_f64().unwrap_or(0.0),
                DVec2::from(change.numbers("offset", [0.0; 2])?),
            );
            let uv_set = change.optional("texCoord")?.or(info.optional("texCoord")?).unwrap_or(0);
            look.texture = Some(Texture { material, uv_set, transform });
        }
        self.looks.insert(number, look);
        Ok(look)
    }

    fn image(&mut self, buffers: &mut Buffers<'_>, texture: u64) -> Result<Option<(Image, [Wrap; 2])>, Error> {
        let document = buffers.document;
        let texture = document.item("textures", texture)?;
        let Some(holder) = source_holders(texture.json).next() else { return Ok(None) };
        let number = texture.with(holder).required("source")?;
        let image = match self.images.get(&number) {
            Some(image) => image.clone(),
            None => locate(buffers, document.item("images", number)?)?,
        };
        self.images.insert(number, image.clone());
        let sampler = texture.optional("sampler")?.map(|sampler| document.item("samplers", sampler)).transpose()?;
        let wrap = ["wrapS", "wrapT"].map(|key| match sampler.and_then(|sampler| sampler.json[key].as_u64()) {
            Some(33071) => Wrap::Clamp,
            Some(33648) => Wrap::Mirror,
            _ => Wrap::Repeat,
        });
        Ok(Some((image, wrap)))
    }
}

/// The objects of a texture that name an image as their `source`, in the commonest format first.
pub(super) fn source_holders(texture: &Value) -> impl Iterator<Item = &Value> {
    let others = ["EXT_texture_webp", "EXT_texture_avif", "KHR_texture_basisu", "MSFT_texture_dds"];
    [texture]
        .into_iter()
        .chain(others.map(|name| &texture["extensions"][name]))
        .filter(|holder| !holder["source"].is_null())
}

pub(super) fn locate(buffers: &mut Buffers<'_>, image: Item<'_>) -> Result<Image, Error> {
    let Some(uri) = image.json["uri"].as_str() else { return buffers.view(image.required("bufferView")?)?.to_image() };
    Ok(match embedded(&image, uri)? {
        Some(bytes) => Image::Bytes(bytes.into()),
        None => buffers.find(uri)?.map_or_else(|tried| Image::Missing { name: uri.into(), tried }, Image::File),
    })
}
