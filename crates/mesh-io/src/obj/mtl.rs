//! Material libraries: each material's plain colour and base-colour image.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::definition::{Definition, parse_number};
use crate::error::quoted;
use crate::outlet::Outlet;
use crate::source::Source;
use crate::text::{self, Cursor, encoding};
use crate::{Error, Material, Wrap, companion};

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
pub(super) struct Library {
    /// The `mtllib` lines so far, which some programs repeat for each object.
    named: HashSet<Vec<u8>>,
    misses: usize,
    loaded: HashSet<PathBuf>,
    is_incomplete: bool,
    definitions: HashMap<String, Definition>,
    /// The first name to have each [`loose`] form.
    spellings: HashMap<String, String>,
    /// By the name as each `usemtl` so far spells it.
    looks: HashMap<Vec<u8>, Look>,
}

impl Library {
    /// Loads what a `mtllib` line names: one name with spaces in it, or several names.
    pub fn load(&mut self, model: &Source, names: &[u8], outlet: &mut Outlet<'_>) -> Result<(), Error> {
        if !self.named.insert(names.into()) {
            return Ok(());
        }
        let names = &if self.misses < MOST_MISSES {
            model.companions().spelling(model.path(), names)
        } else {
            encoding::decode(names)
        };
        let mut found = Vec::from_iter(self.find(model, names)?);
        if found.is_empty() {
            for name in names.replace("\\ ", "\0").split_whitespace() {
                found.extend(self.find(model, &name.replace('\0', " "))?);
            }
        }
        if found.is_empty() {
            // Renaming a model and its library leaves the old name inside.
            let namesake = model.path().with_extension("mtl");
            found.extend(model.companions().admit(&namesake)?.then_some(namesake));
            let outcome =
                if found.is_empty() { "its colours are left out" } else { "the one named like the model is used" };
            let shown = names[..names.floor_char_boundary(256)].escape_debug();
            outlet.warn(format!("the material library \"{shown}\" was not found; {outcome}"));
            self.is_incomplete = true;
        }
        for path in found {
            if self.loaded.insert(path.canonicalize().unwrap_or_else(|_| path.clone())) {
                match companion::read_undecoded_text(&path) {
                    Ok(text) => self.parse(&path, &text),
                    Err(error) => outlet.warn(format!("a material library was left out: {error}")),
                }
            }
        }
        Ok(())
    }

    fn find(&mut self, model: &Source, name: &str) -> Result<Option<PathBuf>, Error> {
        if self.misses >= MOST_MISSES {
            return Ok(None);
        }
        let found = model.companions().find(model.path(), name)?.ok();
        self.misses += usize::from(found.is_none());
        Ok(found)
    }

    /// Names are decoded one by one, as those in the model are, so that the same bytes always give the same name.
    fn parse(&mut self, path: &Path, text: &[u8]) {
        let mut current: Option<&mut Definition> = None;
        for line in text::lines(text) {
            let (keyword, rest) = first_word(line);
            if keyword == "newmtl" {
                let name = encoding::decode(rest);
                self.spellings.entry(loose(&name)).or_insert_with(|| name.clone());
                current = Some(self.definitions.entry(name).insert_entry(Definition::new(path)).into_mut());
            } else if let Some(definition) = &mut current {
                definition.add(&keyword, rest);
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.definitions.is_empty()
    }

    /// Whether any material has been asked for.
    pub fn is_in_use(&self) -> bool {
        !self.looks.is_empty()
    }

    pub fn has_colours(&self) -> bool {
        self.definitions.values().any(|definition| definition.colour().is_some())
    }

    /// The material that a model without `usemtl` must mean: the only one, or the only one with an image.
    pub fn only_material(&self) -> Option<Vec<u8>> {
        let is_alone = self.definitions.len() == 1;
        let mut candidates = self.definitions.iter().filter(|(_, each)| is_alone || each.map("map_kd").is_some());
        let (name, _) = candidates.next()?;
        candidates.next().is_none().then(|| name.clone().into_bytes())
    }

    pub fn look(
        &mut self,
        model: &Source,
        spelling: &[u8],
        wants_textures: bool,
        outlet: &mut Outlet<'_>,
    ) -> Result<Look, Error> {
        if let Some(&look) = self.looks.get(spelling) {
            return Ok(look);
        }
        if self.loaded.is_empty() {
            return Ok(Look::default());
        }
        let name = &encoding::decode(spelling);
        let spelt_otherwise = || self.definitions.get(self.spellings.get(&loose(name))?);
        let Some(definition) = self.definitions.get(name).or_else(spelt_otherwise) else {
            if !self.is_incomplete {
                self.is_incomplete = true;
                outlet.warn(format!("the material {} is in no library", quoted(name.as_bytes())));
            }
            return Ok(Look::default());
        };
        let library = &definition.library;
        let exists = |map: &&[u8]| model.companions().exists(library, &Map::parse(model, library, map).name);
        let map = definition.map("map_kd").or_else(|| definition.stand_in_maps().find(exists));
        let look = match map {
            // Beside an image, Kd is nearly always an exporter's default grey or black, not a tint.
            Some(map) => Look {
                colour: None,
                texture: wants_textures.then(|| texture(model, name, library, map, outlet)).transpose()?,
            },
            None => Look { colour: definition.colour(), texture: None },
        };
        outlet.leave_out("material names");
        for what in definition.left_out(map) {
            outlet.leave_out(what);
        }
        self.looks.insert(spelling.into(), look);
        Ok(look)
    }
}

/// A name without its letter case or a closing comment. The `#` in "Material #25" is part of the name.
fn loose(name: &str) -> String {
    name.split(" # ").next().unwrap_or_default().trim_end().to_ascii_lowercase()
}

/// A line's first word in lower case, and the rest.
fn first_word(line: &[u8]) -> (String, &[u8]) {
    let mut cursor = Cursor::new(line);
    cursor.find_word();
    (String::from_utf8_lossy(cursor.word()).to_ascii_lowercase(), cursor.rest_of_line())
}

/// What a line such as `map_Kd` says.
struct Map {
    name: String,
    scale: [f32; 2],
    offset: [f32; 2],
    wrap: Wrap,
}

impl Map {
    /// Reads options, then a file name that may hold spaces.
    fn parse(model: &Source, library: &Path, mut line: &[u8]) -> Self {
        let mut map = Self { name: String::new(), scale: [1.0; 2], offset: [0.0; 2], wrap: Wrap::Repeat };
        loop {
            let (option, mut rest) = first_word(line);
            match &*option {
                "-s" | "-o" | "-t" | "-mm" | "-bm" | "-boost" | "-texres" => {
                    for axis in 0..3 {
                        let (word, after) = first_word(rest);
                        let Some(value) = parse_number(word.as_bytes()).filter(|_| !after.is_empty()) else { break };
                        match (&*option, axis) {
                            ("-s", 0..2) => map.scale[axis] = value,
                            ("-o", 0..2) => map.offset[axis] = value,
                            _ => {}
                        }
                        rest = after;
                    }
                }
                "-clamp" | "-blendu" | "-blendv" | "-cc" | "-imfchan" | "-type" | "-colorspace" => {
                    let (value, after) = first_word(rest);
                    if option == "-clamp" && value == "on" {
                        map.wrap = Wrap::Clamp;
                    }
                    rest = after;
                }
                _ => return Self { name: model.companions().spelling(library, line), ..map },
            }
            line = rest;
        }
    }
}

fn texture(model: &Source, name: &str, library: &Path, line: &[u8], outlet: &mut Outlet<'_>) -> Result<Texture, Error> {
    let Map { name: ref map, scale, offset, wrap } = Map::parse(model, library, line);
    let image = model.companions().find_image(library, map)?;
    let material = Material { wrap: [wrap; 2], ..Material::of_image(name, image) };
    Ok(Texture { material: outlet.add_named_material(material, library, map), scale, offset })
}
