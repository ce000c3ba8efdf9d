//! Merges vertices that have the same position and attributes.
//!
//! Those that differ in an attribute stay apart, which keeps hard edges and colour borders, but share a *site*: the
//! index of the first vertex at their position.
//!
//! One pass looks each position up in a hash table. A vertex that differs from its site is looked up again in a second table,
//! by its attributes. New vertices are moved down in place, so those that stay keep their order.

use crate::hash::{mix, of_point};
use crate::piece::{NONE, Piece};

/// Vertex indices in open addressing, at most half full.
struct Table {
    slots: Vec<u32>,
    shift: u32,
}

impl Table {
    fn new(entries: usize) -> Self {
        let size = (2 * entries).next_power_of_two().max(2);
        Self { slots: vec![NONE; size], shift: 64 - size.trailing_zeros() }
    }

    /// The slot that holds the vertex sought, or the empty one where it belongs.
    #[inline]
    fn slot(&self, hash: u64, is_sought: impl Fn(usize) -> bool) -> usize {
        let mut slot = (hash >> self.shift) as usize;
        while self.slots[slot] != NONE && !is_sought(self.slots[slot] as usize) {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }
}

/// The sites of a welded piece.
pub(crate) struct Sites {
    by_position: Table,
    of_vertex: Vec<u32>,
}

impl Sites {
    /// Each vertex's site.
    pub fn into_list(self) -> Vec<u32> {
        self.of_vertex
    }

    pub fn at(&self, piece: &Piece, point: [u32; 3]) -> Option<usize> {
        let slot = self.by_position.slot(of_point(point), |vertex| piece.positions[vertex] == point);
        Some(self.by_position.slots[slot]).filter(|&site| site != NONE).map(|site| site as usize)
    }
}

pub(crate) fn weld(piece: &mut Piece) -> Sites {
    let Piece { positions, columns, triangles, .. } = piece;
    let mut columns: Vec<&mut Vec<u32>> = columns.iter_mut().filter(|column| !column.is_empty()).collect();
    let count = positions.len();
    let mut by_position = Table::new(count);
    // A table of their own keeps the time linear when thousands of vertices share a site, as at the tip of a cone.
    let mut variants: Option<Table> = None;
    let mut sites: Vec<u32> = Vec::with_capacity(count);
    let mut new_indices = Vec::with_capacity(count);
    for vertex in 0..count {
        let point = positions[vertex];
        let kept = sites.len();
        let slot = by_position.slot(of_point(point), |other| positions[other] == point);
        let mut site = by_position.slots[slot];
        let alike = |other: usize| columns.iter().all(|column| column[other] == column[vertex]);
        let entry = if site == NONE || alike(site as usize) {
            site = site.min(kept as u32);
            &mut by_position.slots[slot]
        } else {
            let hash = columns.iter().fold(mix(site.into()), |hash, column| mix(hash ^ u64::from(column[vertex])));
            let variants = variants.get_or_insert_with(|| Table::new(count));
            let slot = variants.slot(hash, |other| sites[other] == site && alike(other));
            &mut variants.slots[slot]
        };
        if *entry == NONE {
            *entry = kept as u32;
            positions[kept] = point;
            for column in columns.iter_mut() {
                column[kept] = column[vertex];
            }
            sites.push(site);
        }
        new_indices.push(*entry);
    }
    if sites.len() < count {
        positions.truncate(sites.len());
        for column in columns.iter_mut() {
            column.truncate(sites.len());
        }
        for corner in triangles.as_flattened_mut().iter_mut() {
            *corner = new_indices[*corner as usize];
        }
    }
    Sites { by_position, of_vertex: sites }
}
