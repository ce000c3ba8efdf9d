//! UDIM sets: one material with an image for each unit square of texture coordinates.
//!
//! The image's name holds a token that stands for the square, or *tile*. A reader gives such a material a number of
//! its own. As triangles leave the reader, each is moved to the tile that its middle lies in, and given an ordinary
//! material with that tile's image. So consumers never meet a set.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::{Error, Image, Material, NO_MATERIAL, Triangles, Wrap};

/// A tile's column and row, from 0. Rows count upwards.
type Tile = [u32; 2];

/// UDIM numbers run from 1001 to 2000, in rows of ten.
const FIRST_NUMBER: u32 = 1001;
const NUMBERED_COLUMNS: u32 = 10;
const MOST_ROWS: u32 = 100;

/// Spellings of the tile's number, in lower case: most programs', Houdini's, Mari's and RenderMan's.
const NUMBER_TOKENS: [&str; 4] = ["<udim>", "%(udim)d", "$udim", "_mapid_"];

/// Rounding may leave a face this far outside its tile.
const SLACK: f32 = 1e-3;

/// Each tile that is not found costs a search of its folder, so looking stops after this many.
const MOST_MISSES: usize = 16;

/// Finds an image by its name, for the file that names it.
pub(crate) type Find<'a> = &'a dyn Fn(&Path, &str) -> Result<Image, Error>;

/// A name with a place for the tile.
enum Pattern {
    /// The text before and after a token for the number.
    Number(String, String),
    /// The text round `1001`, since some programs name a set by its first tile. It may as well be a single image.
    FirstTile(String, String),
    /// The whole name, with `<u>` and `<v>` counting from 0, or `<U>` and `<V>` from 1.
    Coordinates(String),
}

impl Pattern {
    fn of(name: &str) -> Option<Self> {
        let lower = name.to_ascii_lowercase();
        let round = |start: usize, length: usize| (name[..start].to_owned(), name[start + length..].to_owned());
        let split = |token: &str| lower.rfind(token).map(|start| round(start, token.len()));
        if let Some((before, after)) = NUMBER_TOKENS.into_iter().find_map(split) {
            return Some(Self::Number(before, after));
        }
        for (token, spelling) in [("<uvtile>", "u<U>_v<V>"), ("<tile>", "_u<U>_v<V>")] {
            if let Some((before, after)) = split(token) {
                return Some(Self::Coordinates(format!("{before}{spelling}{after}")));
            }
        }
        if lower.contains("<u>") && lower.contains("<v>") {
            return Some(Self::Coordinates(name.into()));
        }
        let (before, after) = split("1001")?;
        let stands_alone = before.ends_with(['.', '_']) && after.starts_with('.') && !after.contains(['/', '\\']);
        stands_alone.then_some(Self::FirstTile(before, after))
    }

    /// None for a tile that has no number.
    fn name(&self, [column, row]: Tile) -> Option<String> {
        match self {
            Self::Number(before, after) | Self::FirstTile(before, after) => {
                let number = FIRST_NUMBER + column + NUMBERED_COLUMNS * row;
                (column < NUMBERED_COLUMNS).then(|| format!("{before}{number}{after}"))
            }
            Self::Coordinates(name) => {
                let tokens = [("<u>", column), ("<v>", row), ("<U>", column + 1), ("<V>", row + 1)];
                Some(tokens.iter().fold(name.clone(), |name, (token, value)| name.replace(token, &value.to_string())))
            }
        }
    }
}

struct Set {
    pattern: Pattern,
    /// What every tile's material is like, but for its image.
    material: Material,
    /// The file that names the set.
    owner: PathBuf,
    /// The material of each tile that has been met, if it has one of its own.
    tiles: HashMap<Tile, Option<u32>>,
    /// For faces in no such tile: the image named, if that may be a single one.
    single: Option<u32>,
    misses: usize,
}

/// The faces that did not lie within one tile.
#[derive(Default)]
pub(crate) struct Strays {
    pub straddling: u64,
    pub outside: u64,
}

/// A file's sets. Their numbers count down from just below [`NO_MATERIAL`], clear of those of ordinary materials.
#[derive(Default)]
pub(crate) struct Sets(Vec<Set>);

impl Sets {
    /// Numbers a material whose image the file `owner` calls `name`. Unless that names a set, it is added to `materials`.
    pub fn add(&mut self, material: Material, owner: &Path, name: &str, materials: &mut Vec<Material>) -> u32 {
        let Some(pattern) = Pattern::of(name) else { return push(materials, material) };
        self.0.push(Set { pattern, material, owner: owner.into(), tiles: HashMap::new(), single: None, misses: 0 });
        NO_MATERIAL - self.0.len() as u32
    }

    /// Gives each face of a set its tile's material, and coordinates within that tile.
    pub fn resolve(
        &mut self,
        run: &mut Triangles,
        find: Find<'_>,
        materials: &mut Vec<Material>,
    ) -> Result<Strays, Error> {
        let mut strays = Strays::default();
        if self.0.is_empty() {
            return Ok(strays);
        }
        for (material, uvs) in run.materials.iter_mut().zip(&mut run.uvs) {
            let number = (NO_MATERIAL - *material).checked_sub(1);
            if let Some(set) = number.and_then(|number| self.0.get_mut(number as usize)) {
                *material = set.place(uvs, find, materials, &mut strays)?;
            }
        }
        Ok(strays)
    }
}

impl Set {
    fn place(
        &mut self,
        uvs: &mut [[f32; 2]; 3],
        find: Find<'_>,
        materials: &mut Vec<Material>,
        strays: &mut Strays,
    ) -> Result<u32, Error> {
        let may_be_single = matches!(self.pattern, Pattern::FirstTile(..));
        let found = match tile_of(uvs) {
            Some(tile) => self.material_of(tile, find, materials)?.map(|material| (tile, material)),
            None => None,
        };
        Ok(match found {
            Some(([column, row], material)) => {
                *uvs = uvs.map(|[u, v]| [u - column as f32, v + row as f32]);
                let is_inside = uvs.as_flattened().iter().all(|value| (-SLACK..=1.0 + SLACK).contains(value));
                strays.straddling += u64::from(!is_inside && !may_be_single);
                material
            }
            None if may_be_single => *self.single.get_or_insert_with(|| push(materials, self.material.clone())),
            None => {
                strays.outside += 1;
                NO_MATERIAL
            }
        })
    }

    fn material_of(&mut self, tile: Tile, find: Find<'_>, materials: &mut Vec<Material>) -> Result<Option<u32>, Error> {
        if let Some(&known) = self.tiles.get(&tile) {
            return Ok(known);
        }
        let name = self.pattern.name(tile).filter(|_| self.misses < MOST_MISSES);
        let image = name.map(|name| find(&self.owner, &name)).transpose()?;
        let is_missing = matches!(image, Some(Image::Missing { .. }));
        self.misses += usize::from(is_missing);
        let may_be_single = matches!(self.pattern, Pattern::FirstTile(..));
        let material = match image {
            Some(_) if may_be_single && (is_missing || tile == [0, 0]) => None,
            Some(image) => Some(push(materials, Material { image, wrap: [Wrap::Clamp; 2], ..self.material.clone() })),
            None => None,
        };
        self.tiles.insert(tile, material);
        Ok(material)
    }
}

fn push(materials: &mut Vec<Material>, material: Material) -> u32 {
    materials.push(material);
    materials.len() as u32 - 1
}

/// The tile that a face's middle lies in. `uvs` count v downwards from the top of the first row.
fn tile_of(uvs: &[[f32; 2]; 3]) -> Option<Tile> {
    let middle = |axis: usize| uvs.iter().map(|uv| f64::from(uv[axis])).sum::<f64>() / 3.0;
    // A face without area on the border of two tiles takes the earlier one, which is the likelier to exist.
    let square = |place: f64| {
        (f64::from(-SLACK)..=f64::from(MOST_ROWS)).contains(&place).then(|| (place.ceil() - 1.0).max(0.0) as u32)
    };
    Some([square(middle(0))?, square(1.0 - middle(1))?])
}
