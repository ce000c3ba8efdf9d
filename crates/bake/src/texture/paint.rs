//! Turns textures into vertex colours.

use glam::Vec2;

use super::light::{LIGHT, Mean, WHITE};
use super::raster::floor;
use super::source::Images;
use super::tiles::TileCache;
use crate::Error;
use crate::piece::{COLOURS, Piece};
use crate::work::store::Store;

/// A triangle is sampled at up to this number squared of places.
const MOST_SAMPLES_ACROSS: usize = 12;

/// Gives each vertex of a textured triangle the mean of the image round its position, and drops the skins.
/// `sites` numbers the positions, so that both sides of a seam get one colour.
pub(super) fn vertices(store: &Store, images: &Images, piece: &mut Piece, sites: &[u32]) -> Result<(), Error> {
    let skins = std::mem::take(&mut piece.skins);
    let mut order: Vec<usize> = (0..skins.len()).filter(|&triangle| !skins[triangle].is_plain()).collect();
    order.sort_by_cached_key(|&n| (skins[n].page, floor(skins[n].uvs[0][1]) >> 7, floor(skins[n].uvs[0][0])));
    let (light, mut cache, mut means) = (&*LIGHT, TileCache::new(store), vec![Mean::default(); sites.len()]);
    for &triangle in &order {
        let (skin, mut texel) = (skins[triangle], [WHITE]);
        let [a, b, c] = skin.corners();
        cache.turn_to(skin.page, || images.page(skin.page))?;
        let across = ((skin.texels().sqrt() / 2.0) as usize).clamp(2, MOST_SAMPLES_ACROSS);
        for sample in 0..across * across {
            // The centres of equal parts: a lattice on a square whose far half is folded back.
            let (i, j) = (sample % across, sample / across);
            let at = (Vec2::new(i as f32, j as f32) + 1.0 / 3.0) / across as f32;
            let at = if i + j < across { at } else { 1.0 - at };
            let uv = a + (b - a) * at.x + (c - a) * at.y;
            cache.read([floor(uv.x), floor(uv.y)], &mut texel)?;
            for (vertex, weight) in piece.triangles[triangle].into_iter().zip([1.0 - at.x - at.y, at.x, at.y]) {
                let mean = &mut means[sites[vertex as usize] as usize];
                light.add(mean, texel[0], weight * weight / (across * across) as f32);
            }
        }
    }
    // These are white, unless a material has its image tinted.
    let tints = piece.columns[COLOURS].clone();
    for vertex in order.into_iter().flat_map(|triangle| piece.triangles[triangle]) {
        let texel = light.texel(means[sites[vertex as usize] as usize]);
        piece.columns[COLOURS][vertex as usize] =
            u32::from_ne_bytes(light.product(texel, tints[vertex as usize].to_ne_bytes()));
    }
    Ok(())
}
