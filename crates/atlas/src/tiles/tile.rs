//! One tile as planes of bytes, and as it is stored.

use patchtree_images::Band;

use super::bits::{self, Row};
use super::{Fidelity, SIDE};
use crate::lanes::{LANES, Lanes};
use crate::linear::Texel;
use crate::ycbcr;

/// Four texels share their chroma only if it spans at most this much among any four of the tile, and this much on average.
const MOST_CHROMA_SPAN: f32 = 24.0;
const MOST_MEAN_CHROMA_SPAN: f32 = 6.0;

/// Chroma is stored from this up.
const GREY: f32 = 128.0;

/// How a tile is stored. This is its first byte.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// One texel.
    Uniform,
    /// Luma, and then half as many rows with blue chroma on the left and red on the right.
    HalfChroma,
    /// Luma and both chromas.
    FullChroma,
    /// Green, and how far red and blue are from it.
    Opaque,
    /// Those, and alpha.
    WithAlpha,
}

impl Form {
    const ALL: [Self; 5] = [Self::Uniform, Self::HalfChroma, Self::FullChroma, Self::Opaque, Self::WithAlpha];

    /// The rows of each plane.
    fn planes(self) -> &'static [usize] {
        match self {
            Self::Uniform => &[],
            Self::HalfChroma => &[SIDE, SIDE / 2],
            Self::FullChroma | Self::Opaque => &[SIDE; 3],
            Self::WithAlpha => &[SIDE; 4],
        }
    }
}

pub(super) struct Tile {
    form: Form,
    uniform: Texel,
    /// Each plane starts at a multiple of [`SIDE`] rows. The last row is spare, for reads that run over.
    rows: Box<[Row; 4 * SIDE + 1]>,
}

/// A row of a tile whose rows are `stride` texels apart.
#[inline(always)]
fn row_of<T>(texels: &[T], stride: usize, row: usize) -> &[T; SIDE] {
    &texels[row * stride..][..SIDE].as_chunks().0[0]
}

#[inline(always)]
fn are_opaque(texels: &[Texel; SIDE]) -> bool {
    let in_all = texels.iter().fold(u32::MAX, |in_all, &texel| in_all & u32::from_ne_bytes(texel));
    in_all.to_ne_bytes()[3] == u8::MAX
}

impl Tile {
    pub fn new() -> Self {
        Self { form: Form::Uniform, uniform: [0; 4], rows: Box::new([[0; SIDE]; 4 * SIDE + 1]) }
    }

    pub fn is_opaque(&self) -> bool {
        if self.form == Form::Uniform { self.uniform[3] == u8::MAX } else { self.form != Form::WithAlpha }
    }

    /// Takes the texels from the start of `texels`, whose rows are `stride` apart.
    #[inline(always)]
    pub fn set<L: Lanes>(&mut self, texels: &[Texel], stride: usize, fidelity: Fidelity) {
        self.uniform = texels[0];
        // Each search stops at the first row that settles it.
        let uniform_row = [self.uniform; SIDE];
        let is_uniform = (0..SIDE).all(|row| *row_of(texels, stride, row) == uniform_row);
        let is_opaque = is_uniform || (0..SIDE).all(|row| are_opaque(row_of(texels, stride, row)));
        self.form = if is_uniform {
            Form::Uniform
        } else if is_opaque && fidelity == Fidelity::HalfChroma && self.set_half_chroma::<L>(texels, stride) {
            Form::HalfChroma
        } else {
            self.set_exactly(texels, stride);
            if is_opaque { Form::Opaque } else { Form::WithAlpha }
        };
    }

    #[inline(always)]
    fn set_exactly(&mut self, texels: &[Texel], stride: usize) {
        for row in 0..SIDE {
            let texels = row_of(texels, stride, row);
            let mut planes = [[0; SIDE]; 4];
            for column in 0..SIDE {
                let word = u32::from_le_bytes(texels[column]);
                planes[0][column] = (word >> 8) as u8;
                planes[1][column] = word.wrapping_sub(word >> 8) as u8;
                planes[2][column] = (word >> 16).wrapping_sub(word >> 8) as u8;
                planes[3][column] = (word >> 24) as u8;
            }
            for (plane, bytes) in planes.into_iter().enumerate() {
                self.rows[plane * SIDE + row] = bytes;
            }
        }
    }

    /// Says whether the chroma is smooth enough for that.
    #[inline(always)]
    fn set_half_chroma<L: Lanes>(&mut self, texels: &[Texel], stride: usize) -> bool {
        let mut widest = L::splat(0.0);
        let mut total = L::splat(0.0);
        for row in (0..SIDE).step_by(2) {
            for half in 0..2 {
                // Two rows of 32 texels, in four parts.
                let mut blues = [L::splat(0.0); 4];
                let mut reds = blues;
                for (index, (blue, red)) in blues.iter_mut().zip(&mut reds).enumerate() {
                    let y = row + index / 2;
                    let part = 2 * half + index % 2;
                    let luma;
                    [luma, *blue, *red] =
                        ycbcr::from_rgb(L::from_texels(&row_of(texels, stride, y).as_chunks().0[part]));
                    self.rows[y].as_chunks_mut().0[part] = luma.to_bytes();
                }
                for (chroma, parts) in [blues, reds].into_iter().enumerate() {
                    let [a, b] = parts[0].deinterleave(parts[1]);
                    let [c, d] = parts[2].deinterleave(parts[3]);
                    let span = a.max(b).max(c.max(d)) - a.min(b).min(c.min(d));
                    widest = widest.max(span);
                    total = total + span;
                    let mean = (a + b + (c + d)).times(0.25).plus(GREY);
                    self.rows[SIDE + row / 2].as_chunks_mut().0[2 * chroma + half] = mean.to_bytes();
                }
            }
        }
        let mean = total.to_array().iter().sum::<f32>() / (SIDE * SIDE / 2) as f32;
        mean <= MOST_MEAN_CHROMA_SPAN && widest.at_least(L::splat(MOST_CHROMA_SPAN)) == 0
    }

    /// Takes the tile in a `column` of a JPEG file's planes. They never become red, green and blue here.
    #[inline(always)]
    pub fn set_from_planes(&mut self, band: &Band, column: usize) {
        self.form = Form::HalfChroma;
        self.copy_plane(band, column, 0);
        if !self.halve_chroma(band, column) {
            self.form = Form::FullChroma;
            self.copy_plane(band, column, 1);
            self.copy_plane(band, column, 2);
        }
    }

    #[inline(always)]
    fn copy_plane(&mut self, band: &Band, column: usize, plane: usize) {
        for row in 0..SIDE {
            self.rows[plane * SIDE + row] = *row_of(&band.planes[plane][column * SIDE..], band.stride, row);
        }
    }

    /// Says whether the chroma is smooth enough for that.
    #[inline(always)]
    fn halve_chroma(&mut self, band: &Band, column: usize) -> bool {
        let mut widest = [0; SIDE / 2];
        let mut totals = [0; SIDE / 2];
        for row in 0..SIDE / 2 {
            for chroma in 0..2 {
                let plane = &band.planes[1 + chroma][column * SIDE..];
                let upper: [u16; SIDE / 2] = bytemuck::cast(*row_of(plane, band.stride, 2 * row));
                let lower: [u16; SIDE / 2] = bytemuck::cast(*row_of(plane, band.stride, 2 * row + 1));
                let mut means = [0; SIDE / 2];
                for square in 0..SIDE / 2 {
                    let [a, b, c, d] =
                        [upper[square] & 255, upper[square] >> 8, lower[square] & 255, lower[square] >> 8];
                    let span = a.max(b).max(c.max(d)) - a.min(b).min(c.min(d));
                    widest[square] = span.max(widest[square]);
                    totals[square] += span;
                    // Halves are rounded to even, so that colours do not drift.
                    let sum = a + b + c + d;
                    means[square] = ((sum + 1 + (sum >> 2 & 1)) >> 2) as u8;
                }
                self.rows[SIDE + row].as_chunks_mut().0[chroma] = means;
            }
        }
        let mean = totals.into_iter().map(u32::from).sum::<u32>() as f32 / (SIDE * SIDE / 2) as f32;
        mean <= MOST_MEAN_CHROMA_SPAN && f32::from(widest.into_iter().fold(0, u16::max)) < MOST_CHROMA_SPAN
    }

    #[inline(always)]
    pub fn store<L: Lanes>(&self, out: &mut Vec<u8>) {
        out.clear();
        out.push(self.form as u8);
        out.extend(self.uniform);
        for (plane, &rows) in self.form.planes().iter().enumerate() {
            bits::compress::<L>(&self.rows[plane * SIDE..][..rows], out);
        }
    }

    /// Gives nothing if the bytes are not a tile's.
    #[inline(always)]
    pub fn load<L: Lanes>(&mut self, stored: &[u8]) -> Option<()> {
        let (&[form, uniform @ ..], mut stored) = stored.split_first_chunk::<5>()?;
        self.form = *Form::ALL.get(usize::from(form))?;
        self.uniform = uniform;
        for (plane, &rows) in self.form.planes().iter().enumerate() {
            stored = bits::expand::<L>(stored, &mut self.rows[plane * SIDE..][..rows])?;
        }
        stored.is_empty().then_some(())
    }

    /// The `N` bytes from a column of a row on.
    #[inline(always)]
    fn bytes<const N: usize>(&self, column: usize, row: usize) -> &[u8; N] {
        &self.rows.as_flattened()[row * SIDE + column..][..N].as_chunks().0[0]
    }

    /// Sixteen texels of a row, from an even column on. Those beyond the row's end mean nothing.
    #[inline(always)]
    pub fn texels<L: Lanes>(&self, column: usize, row: usize) -> [Texel; LANES] {
        match self.form {
            Form::Uniform => [self.uniform; LANES],
            Form::HalfChroma => {
                let luma = L::from_bytes(self.bytes(column, row));
                let blue = L::from_bytes_twice(self.bytes(column / 2, SIDE + row / 2));
                let red = L::from_bytes_twice(self.bytes((SIDE + column) / 2, SIDE + row / 2));
                L::to_texels(ycbcr::to_rgb([luma, blue.plus(-GREY), red.plus(-GREY)]))
            }
            Form::FullChroma => {
                let luma = L::from_bytes(self.bytes(column, row));
                let blue = L::from_bytes(self.bytes(column, SIDE + row));
                let red = L::from_bytes(self.bytes(column, 2 * SIDE + row));
                L::to_texels(ycbcr::to_rgb([luma, blue.plus(-GREY), red.plus(-GREY)]))
            }
            Form::Opaque | Form::WithAlpha => {
                let green: &[u8; LANES] = self.bytes(column, row);
                let mut red: [u8; LANES] = *self.bytes(column, SIDE + row);
                let mut blue: [u8; LANES] = *self.bytes(column, 2 * SIDE + row);
                for lane in 0..LANES {
                    red[lane] = red[lane].wrapping_add(green[lane]);
                    blue[lane] = blue[lane].wrapping_add(green[lane]);
                }
                let alpha =
                    if self.form == Form::Opaque { &[u8::MAX; LANES] } else { self.bytes(column, 3 * SIDE + row) };
                L::interleave([red, *green, blue, *alpha])
            }
        }
    }
}
