//! From connectivity codes to triangles.

use super::Predictor;
use super::blocks::{BitReader, Blocks};
use crate::Error;
use crate::front::{Front, MOST_CODES_PER_TRIANGLE, SPLIT, VERTEX, index_width};

/// The triangles, and a predictor for each vertex that they use. `group_ends` must rise.
pub(super) fn read(
    blocks: &mut Blocks<'_>,
    vertices: usize,
    group_ends: &[u32],
) -> Result<(Vec<[u16; 3]>, Vec<Predictor>), Error> {
    let _edge_capacity = blocks.cursor.u32()?;
    let (offset, triangles) = (blocks.cursor.at, group_ends.last().map_or(0, |&end| end as usize));
    let codes = blocks.bytes(MOST_CODES_PER_TRIANGLE * triangles)?.into_iter();
    let mut decoder = Decoder { codes, bits: blocks.bits()?, vertices, triangles: Vec::new(), predictors: Vec::new() };
    let mut front = Front::default();
    for &end in group_ends {
        front.clear();
        while decoder.triangles.len() < end as usize {
            decoder.step(&mut front).map_err(|cause| Error::malformed(offset, cause))?;
        }
    }
    decoder.bits.finish()?;
    Ok((decoder.triangles, decoder.predictors))
}

struct Decoder<'a> {
    codes: std::vec::IntoIter<u8>,
    bits: BitReader<'a>,
    vertices: usize,
    triangles: Vec<[u16; 3]>,
    predictors: Vec<Predictor>,
}

impl Decoder<'_> {
    /// Follows one code.
    #[inline]
    fn step(&mut self, front: &mut Front<[u16; 3]>) -> Result<(), &'static str> {
        let code = self.codes.next().ok_or("the connectivity codes end before the triangles do")?;
        let Some(edge) = front.take() else { return self.start(front, code) };
        let [_, [a, b, c], _] = front.around(edge);
        let triangle = match code {
            VERTEX => Some(front.attach(edge, self.new_vertex([b, a, c])?)),
            SPLIT => Some(front.attach(edge, self.old_vertex()?)),
            _ => front.follow(edge, code)?,
        };
        self.triangles.extend(triangle);
        Ok(())
    }

    fn start(&mut self, front: &mut Front<[u16; 3]>, code: u8) -> Result<(), &'static str> {
        let old_corners = match code {
            VERTEX => 0,
            SPLIT => self.bits.read(3) as u32,
            _ => return Err("a connectivity code needs an edge, and there is none"),
        };
        let mut corner = |place: u32| match old_corners >> place & 1 {
            0 => self.new_vertex([self.predictors.len().saturating_sub(1) as u16; 3]),
            _ => self.old_vertex(),
        };
        let triangle = [corner(0)?, corner(1)?, corner(2)?];
        self.triangles.push(triangle);
        front.start_triangle(triangle);
        Ok(())
    }

    #[inline]
    fn new_vertex(&mut self, predictor: Predictor) -> Result<u16, &'static str> {
        if self.predictors.len() == self.vertices {
            return Err("the triangles use more vertices than the stream has");
        }
        self.predictors.push(predictor);
        Ok((self.predictors.len() - 1) as u16)
    }

    fn old_vertex(&mut self) -> Result<u16, &'static str> {
        let vertex = self.bits.read(index_width(self.vertices)) as usize;
        if vertex < self.predictors.len() {
            Ok(vertex as u16)
        } else {
            Err("a triangle uses a vertex before it exists")
        }
    }
}
