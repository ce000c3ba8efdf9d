//! Everything that an OBJ file's faces may refer to.

use super::parse::Statements;
use crate::colour::ColourRange;
use crate::outlet::Outlet;
use crate::table::Table;
use crate::{Error, MAX_CHUNK, NO_COLOUR, ReadOptions, Vertices};

pub(super) struct Pools {
    pub positions: Table<[f64; 3]>,
    /// Ends at the last vertex that has a colour.
    pub colours: Table<[u8; 4]>,
    pub normals: Table<[f32; 3]>,
    pub uvs: Table<[f32; 2]>,
    pub colour_range: ColourRange,
    /// Whether the vertices go without their colours, so that those of materials show.
    pub hides_colours: bool,
    /// How many vertices have been given. They wait for a face, since their normals and paint come after them.
    given: usize,
    /// How many of the first vertices were given with the normal of the same number.
    pub paired: usize,
}

impl Pools {
    pub fn new(options: &ReadOptions) -> Self {
        let (share, folder) = (options.table_bytes(12), options.temp_dir.as_deref());
        Self {
            positions: Table::new(6 * share, folder),
            colours: Table::new(share, folder),
            normals: Table::new(3 * share, folder),
            uvs: Table::new(2 * share, folder),
            colour_range: ColourRange::between(1.0, 255.0),
            hides_colours: false,
            given: 0,
            paired: 0,
        }
    }

    pub fn add(&mut self, block: &Statements) -> Result<(), Error> {
        if !block.colours.is_empty() {
            while self.colours.len() < self.positions.len() {
                self.colours.extend(&vec![NO_COLOUR; MAX_CHUNK.min(self.positions.len() - self.colours.len())])?;
            }
            let mut colours = self.colour_range.convert(&block.colours);
            colours
                .iter_mut()
                .zip(&block.colours)
                .filter(|(_, read)| read[0].is_nan())
                .for_each(|(c, _)| *c = NO_COLOUR);
            self.colours.extend(&colours)?;
        }
        self.positions.extend(&block.positions)?;
        self.colours.extend(&block.paint[..block.paint.len().min(self.positions.len() - self.colours.len())])?;
        self.normals.extend(&block.normals)?;
        self.uvs.extend(&block.uvs)
    }

    pub fn gives_colours(&self) -> bool {
        self.colours.len() > 0 && !self.hides_colours
    }

    /// Gives the vertices below `end` that have not been given, if possible with the normals of the same numbers.
    pub fn give_vertices(&mut self, end: usize, with_normals: bool, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let with_normals = with_normals && self.paired == self.given && self.normals.len() >= end;
        while self.given < end {
            let range = self.given..end.min(self.given + MAX_CHUNK / 4);
            let mut run = Vertices {
                positions: self.positions.run(range.clone())?,
                normals: if with_normals { self.normals.run(range.clone())? } else { Vec::new() },
                colours: if self.hides_colours { Vec::new() } else { self.colours.run(range.clone())? },
                scalars: Vec::new(),
            };
            crate::chunk::pad(&mut run.colours, range.len(), NO_COLOUR);
            outlet.vertices(&mut run)?;
            self.given = range.end;
        }
        if with_normals {
            self.paired = self.given;
        }
        Ok(())
    }
}
