//! Material libraries: each material's plain colour and base-colour image.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use crate::colour::unit_to_byte;
use crate::error::quoted;
use crate::outlet::Outlet;
use crate::text::number;
use crate::{Material, Wrap, companion};

/// Each name that is not found costs a search of its folder, so looking stops after this many.
const MOST_MISSES: usize = 256;

/// How the faces after a `usemtl` look.
#[derive(Clone, Copy, Default)]
pub(super) struct Look {
    pub colour: Option<[u8; 4]>,
    pub texture: Option<Texture>,
}

#[derive(Clone, Copy)]
pub(super) struct Texture {
    pub material: u32,
    scale: [f32; 2],
    offset: [f32; 2],
}

impl Texture {
    /// Applies `-s` and `-o`, which count v upwards, to a UV that counts it downwards.
    pub fn transform(&self, [u, v]: [f32; 2]) -> [f32; 2] {
        [u * self.scale[0] + self.offset[0], v * self.scale[1] + (1.0 - self.scale[1] - self.offset[1])]
    }
}

#[derive(Default)]
struct Definition {
    library: PathBuf,
    diffuse: Option<[f32; 3]>,
    opacity: Option<f32>,
    /// The rest of the `map_Kd` line.
    map: Option<String>,
}

#[derive(Default)]
pub(super) struct Library {
    /// The `mtllib` lines so far, which some programs repeat for each object.
    named: HashSet<String>,
    misses: usize,
    loaded: HashSet<PathBuf>,
    is_incomplete: bool,
    definitions: HashMap<String, Definition>,
    /// The first name to have each [`loose`] form.
    spellings: HashMap<String, String>,
    looks: HashMap<String, Look>,
}

impl Library {
    /// Loads what a `mtllib` line names: one name with spaces in it, or several names.
    pub fn load(&mut self, model: &Path, names: &str, outlet: &mut Outlet<'_>) {
        if !self.named.insert(names.into()) {
            return;
        }
        let mut find = |name: &str| {
            let found = (self.misses < MOST_MISSES).then(|| companion::find(model, name).ok())?;
            self.misses += usize::from(found.is_none());
            found
        };
        let escaped = names.replace("\\ ", "\0");
        let mut found: Vec<PathBuf> = match find(names) {
            Some(path) => vec![path],
            None => escaped.split_whitespace().filter_map(|name| find(&name.replace('\0', " "))).collect(),
        };
        if found.is_empty() {
            // Renaming a model and its library leaves the old name inside.
            found.extend(Some(model.with_extension("mtl")).filter(|path| path.is_file()));
            let outcome =
                if found.is_empty() { "its colours are left out" } else { "the one named like the model is used" };
            let shown = names[..names.floor_char_boundary(256)].escape_debug();
            outlet.warn(format!("the material library \"{shown}\" was not found; {outcome}"));
            self.is_incomplete = true;
        }
        for path in found {
            if self.loaded.insert(path.canonicalize().unwrap_or_else(|_| path.clone())) {
                match companion::read_text(&path) {
                    Ok(text) => self.parse(&path, &text),
                    Err(error) => outlet.warn(format!("a material library was left out: {error}")),
                }
            }
        }
    }

    fn parse(&mut self, path: &Path, text: &str) {
        let mut current: Option<&mut Definition> = None;
        for line in text.split(['\n', '\r']) {
            let (keyword, rest) = first_word(line);
            let numbers: Vec<f32> = rest.split_whitespace().map_while(parse_number).collect();
            match (&*keyword.to_ascii_lowercase(), &mut current, &numbers[..]) {
                ("newmtl", ..) => {
                    let definition = Definition { library: path.into(), ..Definition::default() };
                    self.spellings.entry(loose(rest)).or_insert_with(|| rest.into());
                    current = Some(self.definitions.entry(rest.into()).insert_entry(definition).into_mut());
                }
                ("kd", Some(material), &[r, g, b, ..]) => material.diffuse = Some([r, g, b]),
                ("kd", Some(material), &[grey]) => material.diffuse = Some([grey; 3]),
                // Some programs write 0 for an opaque material; nobody exports an invisible one.
                ("d", Some(material), &[opacity]) if opacity > 0.0 => material.opacity = Some(opacity),
                ("map_kd", Some(material), _) if !rest.is_empty() => material.map = Some(rest.into()),
                _ => {}
            }
        }
    }

    pub fn look(&mut self, name: &str, wants_textures: bool, outlet: &mut Outlet<'_>) -> Look {
        if let Some(&look) = self.looks.get(name) {
            return look;
        }
        let spelt_otherwise = || self.definitions.get(self.spellings.get(&loose(name))?);
        let look = match self.definitions.get(name).or_else(spelt_otherwise) {
            // Beside an image, Kd is nearly always an exporter's default grey or black, not a tint.
            Some(Definition { map: Some(map), library, .. }) => {
                Look { colour: None, texture: wants_textures.then(|| texture(name, library, map, outlet)) }
            }
            Some(&Definition { diffuse, opacity, .. }) => {
                let colour = diffuse.map(|rgb| {
                    let white = if rgb.iter().any(|&value| value >= 2.0) { 255.0 } else { 1.0 };
                    [rgb[0] / white, rgb[1] / white, rgb[2] / white, opacity.unwrap_or(1.0)].map(unit_to_byte)
                });
                Look { colour, texture: None }
            }
            None => {
                if !self.is_incomplete && !self.loaded.is_empty() {
                    self.is_incomplete = true;
                    outlet.warn(format!("the material {} is in no library", quoted(name.as_bytes())));
                }
                return Look::default();
            }
        };
        self.looks.insert(name.into(), look);
        look
    }
}

/// A name without its letter case or a closing comment. The `#` in "Material #25" is part of the name.
fn loose(name: &str) -> String {
    name.split(" # ").next().unwrap_or_default().trim_end().to_ascii_lowercase()
}

fn first_word(line: &str) -> (&str, &str) {
    let line = line.trim();
    line.split_once(char::is_whitespace).map_or((line, ""), |(word, rest)| (word, rest.trim_start()))
}

fn parse_number(word: &str) -> Option<f32> {
    number::parse(word.as_bytes())
        .or_else(|| number::parse_with_decimal_comma(word.as_bytes()))
        .map(|value| value as f32)
}

/// Reads a `map_Kd` line: options, then a file name that may hold spaces.
fn texture(name: &str, library: &Path, mut map: &str, outlet: &mut Outlet<'_>) -> Texture {
    let (mut scale, mut offset, mut wrap) = ([1.0; 2], [0.0; 2], Wrap::Repeat);
    loop {
        let (option, mut rest) = first_word(map);
        let option = option.to_ascii_lowercase();
        match &*option {
            "-s" | "-o" | "-t" | "-mm" | "-bm" | "-boost" | "-texres" => {
                for axis in 0..3 {
                    let (word, after) = first_word(rest);
                    let Some(value) = parse_number(word).filter(|_| !after.is_empty()) else { break };
                    match (&*option, axis) {
                        ("-s", 0..2) => scale[axis] = value,
                        ("-o", 0..2) => offset[axis] = value,
                        _ => {}
                    }
                    rest = after;
                }
            }
            "-clamp" | "-blendu" | "-blendv" | "-cc" | "-imfchan" | "-type" | "-colorspace" => {
                let (value, after) = first_word(rest);
                if option == "-clamp" && value.eq_ignore_ascii_case("on") {
                    wrap = Wrap::Clamp;
                }
                rest = after;
            }
            _ => break,
        }
        map = rest;
    }
    let material = Material { wrap: [wrap; 2], ..Material::of_image(name, companion::find_image(library, map)) };
    Texture { material: outlet.add_material(material), scale, offset }
}
