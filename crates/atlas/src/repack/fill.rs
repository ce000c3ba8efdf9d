//! Fills an atlas: each island's texels, its gutter, and the space between.
//!
//! Each island is drawn on a canvas of its own. The texels that its triangles need are read from its page, and a breadth-first
//! flood then spreads their colours to the rest of its outline. Whatever lay beside the island on its page is left behind,
//! since that is often black, or another island. Last, the cells that no island owns are filled from a pyramid of means.

use glam::{UVec4, Vec2};

use super::islands::Island;
use super::pack::Shape;
use super::{BOX_TEXELS, CELL, Layout};
use crate::linear::{SOLID, Texel, WHITE};
use crate::raster::for_each_span;
use crate::tiles::{Page, TileCache};
use crate::uv::UvTriangle;
use crate::{Error, FILTER_REACH, NONE};

/// A patch's image, before it is encoded.
pub(crate) struct Atlas {
    pub size: [usize; 2],
    pub texels: Vec<Texel>,
    /// Whether any triangle shows a hole. If none does, every texel is opaque.
    pub cut_out: bool,
}

impl Atlas {
    /// The bytes of one that is as large as the boxes round its islands may be.
    pub const MEMORY: usize = BOX_TEXELS * size_of::<Texel>();
}

/// What a texel of a canvas holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// Outside the island's outline.
    Foreign,
    /// Inside the outline, with no colour yet.
    Empty,
    /// Read from the page, but wholly transparent, so that its colour means nothing.
    Hole,
    Queued,
    QueuedHole,
    Filled,
}

/// One island's texels, with a foreign one on every side.
#[derive(Default)]
struct Canvas {
    stride: usize,
    texels: Vec<Texel>,
    states: Vec<State>,
    queue: Vec<u32>,
}

impl Layout {
    pub(crate) fn fill(
        &self,
        uv_triangles: &[UvTriangle],
        cache: &mut TileCache<'_>,
        page: impl Fn(u32) -> Page,
    ) -> Result<Atlas, Error> {
        let [width, height] = self.size;
        let mut atlas = Atlas { size: self.size, texels: vec![[0; 4]; width * height], cut_out: false };
        let mut canvas = Canvas::default();
        let mut owned = vec![false; width * height / (CELL * CELL)];
        for ((island, shape), &[x, y]) in self.islands.iter().zip(&self.shapes).zip(&self.places) {
            canvas.mark(island, shape, uv_triangles);
            if island.page == NONE {
                canvas.texels.fill(WHITE);
            } else {
                cache.open_page(island.page, || page(island.page))?;
                if canvas.read(island, cache)? {
                    atlas.cut_out = atlas.cut_out || canvas.shows_a_hole(island, uv_triangles);
                }
                canvas.spread(shape);
            }
            for (row, columns) in shape.rows.iter().enumerate() {
                owned[(y + row) * width / CELL + x..][columns.clone()].fill(true);
            }
            for (row, columns) in texel_rows(shape) {
                let from = &canvas.texels[canvas.place(0, row)..][columns.clone()];
                atlas.texels[(y * CELL + row) * width + x * CELL..][columns].copy_from_slice(from);
            }
        }
        fill_between(&mut atlas, &owned);
        if !atlas.cut_out {
            for texel in atlas.texels.iter_mut() {
                texel[3] = 255;
            }
        }
        Ok(atlas)
    }
}

fn texel_rows(shape: &Shape) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
    (0..shape.rows.len() * CELL)
        .map(|row| (row, shape.rows[row / CELL].start * CELL..shape.rows[row / CELL].end * CELL))
}

impl Canvas {
    #[inline]
    fn place(&self, column: usize, row: usize) -> usize {
        (row + 1) * self.stride + column + 1
    }

    /// Starts an island. The texels that bilinear filtering reads are marked as filled.
    fn mark(&mut self, island: &Island, shape: &Shape, uv_triangles: &[UvTriangle]) {
        let size = island.cells.map(|cells| cells * CELL);
        self.stride = size[0] + 2;
        self.texels.resize(self.stride * (size[1] + 2), WHITE);
        self.states.clear();
        self.states.resize(self.texels.len(), State::Foreign);
        for (row, columns) in texel_rows(shape) {
            let start = self.place(0, row);
            self.states[start..][columns].fill(State::Empty);
        }
        for &triangle in &island.triangles {
            for_each_span(island.corners(&uv_triangles[triangle as usize]), FILTER_REACH, size, |row, columns| {
                let start = self.place(0, row);
                self.states[start..][columns].fill(State::Filled);
            });
        }
    }

    /// Reads the marked texels, and says whether any is not solid.
    fn read(&mut self, island: &Island, cache: &mut TileCache<'_>) -> Result<bool, Error> {
        let mut least_alpha = u8::MAX;
        let rows = self.states.chunks_mut(self.stride).zip(self.texels.chunks_mut(self.stride));
        for (y, (states, texels)) in (island.origin.y - 1..).zip(rows) {
            let mut end = 0;
            while let Some(gap) = states[end..].iter().position(|&state| state == State::Filled) {
                let start = end + gap;
                end = start + states[start..].iter().take_while(|&&state| state == State::Filled).count();
                let run = &mut texels[start..end];
                cache.read([island.origin.x - 1 + start as i32, y], run)?;
                // The bits that every alpha has. The top one says whether all are solid.
                let least = (run.iter().fold(u32::MAX, |all, &texel| all & u32::from_le_bytes(texel)) >> 24) as u8;
                if least < SOLID {
                    let holes = states[start..end].iter_mut().zip(run).filter(|(_, texel)| texel[3] == 0);
                    for (state, _) in holes {
                        *state = State::Hole;
                    }
                }
                least_alpha = least_alpha.min(least);
            }
        }
        Ok(least_alpha < SOLID)
    }

    /// Whether a hole lies inside a triangle. One that only borders the island is the unused part of its page.
    fn shows_a_hole(&self, island: &Island, uv_triangles: &[UvTriangle]) -> bool {
        let is_hole = |column: usize, row: usize| self.texels[self.place(column, row)][3] < SOLID;
        island.triangles.iter().any(|&triangle| {
            let corners = island.corners(&uv_triangles[triangle as usize]);
            let centre = corners.into_iter().sum::<Vec2>() / 3.0;
            let mut found = is_hole(centre.x as usize, centre.y as usize);
            // Drawn a little small, as exporters round the edges of islands either way.
            let inner = corners.map(|corner| corner.move_towards(centre, 1.0));
            for_each_span(inner, 0.0, island.cells.map(|cells| cells * CELL), |row, mut columns| {
                found = found || columns.any(|column| is_hole(column, row));
            });
            found
        })
    }

    /// Gives every empty texel and hole the mean of its neighbours, nearest to the filled ones first.
    fn spread(&mut self, shape: &Shape) {
        let Self { stride, texels, states, queue } = self;
        let around = |place: usize| [place - 1, place + 1, place - *stride, place + *stride];
        let enqueue = |queue: &mut Vec<u32>, state: &mut State, place: usize| {
            *state = match state {
                State::Empty => State::Queued,
                State::Hole => State::QueuedHole,
                _ => return,
            };
            queue.push(place as u32);
        };
        queue.clear();
        for (row, columns) in texel_rows(shape) {
            let start = (row + 1) * *stride + 1;
            for place in start + columns.start..start + columns.end {
                if states[place] != State::Filled && around(place).iter().any(|&other| states[other] == State::Filled) {
                    enqueue(queue, &mut states[place], place);
                }
            }
        }
        let mut next = 0;
        while let Some(place) = queue.get(next).map(|&place| place as usize) {
            // The four channels are summed at once, in sixteen bits each: red, blue, green and alpha, from the low end.
            let mut sum = 0u64;
            let mut count = 0;
            for other in around(place) {
                if states[other] == State::Filled {
                    let word = u64::from(u32::from_le_bytes(texels[other]));
                    sum += (word | word << 24) & 0x00ff_00ff_00ff_00ff;
                    count += 1;
                } else {
                    enqueue(queue, &mut states[other], other);
                }
            }
            // 4096 over the count, so that a product and a shift do the division.
            let share = [0, 4096, 2048, 1366, 1024][count];
            let mean = |shift: u32| ((u32::from((sum >> shift) as u16) * share + 2047) >> 12) as u8;
            let alpha = if states[place] == State::QueuedHole { 0 } else { mean(48) };
            texels[place] = [mean(0), mean(32), mean(16), alpha];
            states[place] = State::Filled;
            next += 1;
        }
        // Where the island is all holes, nothing has spread.
        for (texel, _) in texels.iter_mut().zip(&*states).filter(|(_, state)| **state == State::Empty) {
            *texel = [0; 4];
        }
    }
}

/// Gives each cell that no island owns the mean of the nearest that are owned. Flat colour costs the image almost
/// nothing, and mips beyond the gutters then blur instead of darkening.
fn fill_between(atlas: &mut Atlas, owned: &[bool]) {
    let [width, height] = atlas.size;
    let columns = width / CELL;
    let first_texel = |cell: usize| cell / columns * CELL * width + cell % columns * CELL;
    let sample = |cell: usize| UVec4::from(atlas.texels[first_texel(cell) + width + 1].map(u32::from));
    let mut cells: Vec<Option<UVec4>> = (0..owned.len()).map(|cell| owned[cell].then(|| sample(cell))).collect();
    fill_from_coarser(&mut cells, [columns, height / CELL]);
    for (cell, mean) in cells.into_iter().enumerate().filter(|&(cell, _)| !owned[cell]) {
        let texel = mean.map_or(WHITE, |mean| mean.to_array().map(|channel| channel as u8));
        for row in 0..CELL {
            atlas.texels[first_texel(cell) + row * width..][..CELL].fill(texel);
        }
    }
}

/// Gives each empty cell the value of the cell above it in a pyramid of means, which is filled in the same way first.
fn fill_from_coarser(cells: &mut [Option<UVec4>], [width, height]: [usize; 2]) {
    if cells.len() == 1 {
        return;
    }
    let half = [width.div_ceil(2), height.div_ceil(2)];
    let mut sums = vec![(UVec4::ZERO, 0); half[0] * half[1]];
    for (y, row) in cells.chunks(width).enumerate() {
        for (x, cell) in row.iter().enumerate() {
            let (sum, count) = &mut sums[y / 2 * half[0] + x / 2];
            *sum += cell.unwrap_or_default();
            *count += u32::from(cell.is_some());
        }
    }
    let mut coarser: Vec<_> = sums.into_iter().map(|(sum, count)| (count > 0).then(|| sum / count)).collect();
    fill_from_coarser(&mut coarser, half);
    for (y, row) in cells.chunks_mut(width).enumerate() {
        for (x, cell) in row.iter_mut().enumerate() {
            *cell = cell.or(coarser[y / 2 * half[0] + x / 2]);
        }
    }
}
