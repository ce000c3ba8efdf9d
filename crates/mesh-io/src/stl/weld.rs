//! Sharing equal corners within a run of facets, which leaves the consumer a sixth of the vertices.

use crate::outlet::Outlet;
use crate::{Error, Triangles, Vertices};

pub(super) struct Welded {
    vertices: Vertices,
    pub triangles: Triangles,
}

impl Welded {
    pub fn new(facets: impl ExactSizeIterator<Item = [[f64; 3]; 3]>) -> Self {
        const EMPTY: u32 = u32::MAX;
        /// Corners that collide for longer than this stay apart, so no input can make the search slow.
        const MOST_PROBES: usize = 16;
        let mut slots = vec![EMPTY; (4 * facets.len()).next_power_of_two()];
        let mask = slots.len() - 1;
        let mut positions: Vec<[f64; 3]> = Vec::with_capacity(facets.len());
        let mut number_of = |position: [f64; 3]| {
            let bits = position.map(f64::to_bits);
            let mix =
                |hash: u64, word: &u64| (hash.rotate_left(29) ^ word ^ word >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let hash = (bits.iter().fold(0, mix) >> 40) as usize;
            for probe in 0..MOST_PROBES {
                let slot = &mut slots[(hash + probe) & mask];
                if *slot == EMPTY {
                    *slot = positions.len() as u32;
                    break;
                }
                if positions[*slot as usize].map(f64::to_bits) == bits {
                    return *slot;
                }
            }
            positions.push(position);
            positions.len() as u32 - 1
        };
        let indices = facets.map(|facet| facet.map(&mut number_of)).collect();
        Self {
            vertices: Vertices { positions, ..Vertices::default() },
            triangles: Triangles { indices, ..Triangles::default() },
        }
    }

    pub fn give(mut self, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let first = outlet.vertex_count() as u32;
        outlet.vertices(&mut self.vertices)?;
        self.triangles.indices.as_flattened_mut().iter_mut().for_each(|index| *index = index.wrapping_add(first));
        outlet.triangles(&mut self.triangles)
    }
}
