//! One material of an MTL file: what a bake can use of it, and what it cannot.

use std::path::{Path, PathBuf};

use crate::colour::unit_to_byte;
use crate::text::{self, number};

/// Statements that name an image, and what such images are called.
const MAPS: [(&[&str], &str); 10] = [
    (&["map_ka"], "ambient maps"),
    (&["map_ke"], "emissive maps"),
    (&["map_ks", "map_ns"], "specular maps"),
    (&["map_d", "map_tr", "map_opacity"], "opacity maps"),
    (&["norm", "map_norm", "map_kn", "map_normal"], "normal maps"),
    (&["bump", "map_bump"], "bump maps"),
    (&["disp", "map_disp"], "displacement maps"),
    (&["map_pr", "map_pm", "map_rma", "map_orm"], "roughness and metalness maps"),
    (&["refl", "map_refl"], "reflection maps"),
    (&["decal"], "decals"),
];

/// Statements that change the look unless all their numbers are zero, and what they set.
const FINISHES: [(&[&str], &str); 3] = [
    (&["ks"], "specular colours"),
    (&["ke"], "emissive colours"),
    (&["pr", "pm", "ps", "pc"], "roughness, metalness, sheen and clearcoat"),
];

#[derive(Default)]
pub(super) struct Definition {
    pub library: PathBuf,
    diffuse: Option<[f32; 3]>,
    opacity: Option<f32>,
    /// Each statement that names an image: its keyword in lower case, and the rest of its line.
    maps: Vec<(String, Vec<u8>)>,
    finishes: Vec<&'static str>,
}

impl Definition {
    pub fn new(library: &Path) -> Self {
        Self { library: library.into(), ..Self::default() }
    }

    /// `keyword` is in lower case.
    pub fn add(&mut self, keyword: &str, rest: &[u8]) {
        let numbers: Vec<f32> = text::words(rest).map_while(parse_number).collect();
        match (keyword, &numbers[..]) {
            ("kd", &[r, g, b, ..]) => self.diffuse = Some([r, g, b]),
            ("kd", &[grey]) => self.diffuse = Some([grey; 3]),
            // Some programs write 0 for an opaque material; nobody exports an invisible one.
            ("d", &[opacity]) if opacity > 0.0 => self.opacity = Some(opacity),
            _ if !rest.is_empty() && (keyword.starts_with("map_") || called(&MAPS, keyword).is_some()) => {
                self.maps.push((keyword.into(), rest.into()));
            }
            _ if numbers.iter().any(|&value| value != 0.0) => self.finishes.extend(called(&FINISHES, keyword)),
            _ => {}
        }
    }

    pub fn colour(&self) -> Option<[u8; 4]> {
        let [r, g, b] = self.diffuse?;
        let white = if r.max(g).max(b) >= 2.0 { 255.0 } else { 1.0 };
        Some([r / white, g / white, b / white, self.opacity.unwrap_or(1.0)].map(unit_to_byte))
    }

    /// The rest of the line of a statement that names an image.
    pub fn map(&self, keyword: &str) -> Option<&[u8]> {
        self.maps.iter().rfind(|(own, _)| own == keyword).map(|(_, rest)| &rest[..])
    }

    /// The lines that may name the photograph of a material without `map_Kd`. Programs that want a scan shown unlit
    /// put it in the ambient or the emissive slot, and leave `Kd` black, white or grey.
    pub fn stand_in_maps(&self) -> impl Iterator<Item = &[u8]> {
        let has_own_colour = self.diffuse.is_some_and(|[r, g, b]| r != g || g != b);
        ["map_ke", "map_ka"].into_iter().filter(move |_| !has_own_colour).filter_map(|keyword| self.map(keyword))
    }

    /// What the material has besides its colour and the line `used`, which names its image.
    pub fn left_out(&self, used: Option<&[u8]>) -> Vec<&'static str> {
        let unused = self.maps.iter().filter(|(keyword, rest)| keyword != "map_kd" && Some(&rest[..]) != used);
        let mut kinds: Vec<_> = unused.map(|(keyword, _)| called(&MAPS, keyword).unwrap_or("other maps")).collect();
        kinds.extend(&self.finishes);
        if used.is_some() && self.opacity.is_some_and(|opacity| opacity < 1.0) {
            kinds.push("the opacity of textured materials");
        }
        kinds
    }
}

fn called(table: &[(&[&str], &'static str)], keyword: &str) -> Option<&'static str> {
    table.iter().find(|(keywords, _)| keywords.contains(&keyword)).map(|&(_, what)| what)
}

pub(super) fn parse_number(word: &[u8]) -> Option<f32> {
    number::parse(word).or_else(|| number::parse_with_decimal_comma(word)).map(|value| value as f32)
}
