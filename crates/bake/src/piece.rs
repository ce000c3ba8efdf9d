//! The indexed mesh that tasks hand to each other.

use patchtree_atlas::UvTriangle;
use patchtree_codec::{MeshPatch, Schema};
use patchtree_simplify::Witnesses;

use crate::kd::Sample;
use crate::triple::{AXES, Triple};
use crate::work::wire::{Cursor, Put};

/// Where each attribute is in [`Piece::columns`].
pub(crate) const NORMALS: usize = 0;
pub(crate) const COLOURS: usize = 1;
pub(crate) const FIRST_SCALAR: usize = 2;

/// A normal that is still to be computed. No packed normal has this value.
pub(crate) const NO_NORMAL: u32 = u32::MAX;

/// Stands for no vertex, patch or other index.
pub(crate) const NONE: u32 = u32::MAX;

/// A needle's longest edge is more than this many times its shortest.
const NEEDLE: u32 = 8;

/// Part of a level, on the grid.
#[derive(Clone, Debug, Default)]
pub(crate) struct Piece {
    pub positions: Vec<[u32; 3]>,
    /// Attributes, as one word a vertex. A column that the model lacks is empty.
    pub columns: Vec<Vec<u32>>,
    pub triangles: Vec<[u32; 3]>,
    /// The patch of the level below that each triangle came from. It never falls along the list. Empty at level 0.
    pub children: Vec<[u32; 1]>,
    /// One for each triangle. Empty at level 0.
    pub witnesses: Vec<Witnesses>,
    /// One for each triangle. Empty without textures.
    pub uv_triangles: Vec<UvTriangle>,
}

/// A normal as a column holds it.
#[inline]
pub(crate) fn normal_word(direction: [f32; 3], bits: u8) -> u32 {
    bytemuck::cast(patchtree_patch::pack_normal(direction, bits))
}

/// The values that `indices` name, or nothing if the list is absent.
pub(crate) fn pick<T: Copy>(list: &[T], indices: &[u32], picked: &mut Vec<T>) {
    picked.clear();
    if !list.is_empty() {
        picked.extend(indices.iter().map(|&index| list[index as usize]));
    }
}

/// Where a triangle is, for the partition: its centroid, or for a needle the middle of its blunt end.
///
/// By their centroids, the needles of a CAD rod would be parted from the caps, and every vertex would be locked.
#[inline(always)]
pub(crate) fn centre([a, b, c]: [[u32; 3]; 3]) -> [u32; 3] {
    let length = |p: [u32; 3], q: [u32; 3]| p[0].abs_diff(q[0]).max(p[1].abs_diff(q[1])).max(p[2].abs_diff(q[2]));
    let ab = length(a, b);
    let bc = length(b, c);
    let ca = length(c, a);
    let shortest = ab.min(bc).min(ca);
    if shortest < ab.max(bc).max(ca) / NEEDLE {
        let (p, q) = if shortest == ab {
            (a, b)
        } else if shortest == bc {
            (b, c)
        } else {
            (c, a)
        };
        return AXES.each(|axis| p[axis].midpoint(q[axis]));
    }
    AXES.each(|axis| ((u64::from(a[axis]) + u64::from(b[axis]) + u64::from(c[axis])) / 3) as u32)
}

pub(crate) fn sample_of(corners @ [a, b, c]: [[u32; 3]; 3]) -> Sample {
    let extent = AXES.each(|i| (a[i].max(b[i]).max(c[i]) - a[i].min(b[i]).min(c[i])) as f32);
    Sample { centre: centre(corners), extent }
}

/// Whether two corners are the same point. Dropping such a triangle opens no hole, unlike dropping a flat one.
#[inline]
pub(crate) fn is_degenerate([a, b, c]: [[u32; 3]; 3]) -> bool {
    let same = |p: [u32; 3], q: [u32; 3]| (p[0] ^ q[0]) | (p[1] ^ q[1]) | (p[2] ^ q[2]) == 0;
    same(a, b) | same(b, c) | same(c, a)
}

impl Piece {
    /// The bytes of a vertex with a normal and a colour, and those that each scalar column adds.
    pub const VERTEX_BYTES: u64 = (size_of::<[u32; 3]>() + FIRST_SCALAR * size_of::<u32>()) as u64;
    pub const SCALAR_BYTES: u64 = size_of::<u32>() as u64;
    /// The bytes of a triangle above level 0, without its vertices or UVs.
    pub const TRIANGLE_BYTES: u64 = (size_of::<[u32; 3]>() + size_of::<[u32; 1]>() + size_of::<Witnesses>()) as u64;

    #[inline(always)]
    pub fn corners(&self, triangle: usize) -> [[u32; 3]; 3] {
        let [a, b, c] = self.triangles[triangle];
        [self.positions[a as usize], self.positions[b as usize], self.positions[c as usize]]
    }

    /// Adds a copy of a vertex, and returns its index.
    pub fn copy_vertex(&mut self, vertex: usize) -> u32 {
        self.positions.push(self.positions[vertex]);
        for column in self.columns.iter_mut().filter(|column| !column.is_empty()) {
            column.push(column[vertex]);
        }
        self.positions.len() as u32 - 1
    }

    pub fn write(&self, bytes: &mut Vec<u8>) {
        bytes.put_narrow(&self.positions);
        bytes.put(self.columns.len() as u32);
        for column in self.columns.iter() {
            bytes.put_list(column);
        }
        bytes.put_narrow(&self.triangles);
        bytes.put_narrow(&self.children);
        // Most triangles have one witness or none.
        bytes.put_sparse(bytemuck::cast_slice(&self.witnesses));
        bytes.put_list(&self.uv_triangles);
    }

    /// Makes room in the lists that it uses for a surface of so many triangles, so that they are not copied as they grow.
    pub fn reserve_for(&mut self, count: usize) {
        fn reserve<T>(list: &mut Vec<T>, length: usize) {
            if !list.is_empty() {
                list.reserve_exact(length.saturating_sub(list.len()));
            }
        }
        // A surface has half as many vertices as triangles, and more for its borders.
        let vertices = count / 8 * 5;
        reserve(&mut self.positions, vertices);
        self.columns.iter_mut().for_each(|column| reserve(column, vertices));
        reserve(&mut self.triangles, count);
        reserve(&mut self.children, count);
        reserve(&mut self.witnesses, count);
        reserve(&mut self.uv_triangles, count);
    }

    /// Adds a piece that [`write`](Self::write) wrote.
    pub fn append_written(&mut self, cursor: &mut Cursor<'_>) {
        let base = self.positions.len() as u32;
        cursor.append_narrow(&mut self.positions, 0);
        self.columns.resize(cursor.get::<u32>() as usize, Vec::new());
        for column in self.columns.iter_mut() {
            cursor.append_list(column);
        }
        cursor.append_narrow(&mut self.triangles, base);
        cursor.append_narrow(&mut self.children, 0);
        cursor.append_sparse(&mut self.witnesses);
        cursor.append_list(&mut self.uv_triangles);
    }

    /// Adds what simplifying patch `child` gave.
    pub fn append_simplified(&mut self, mesh: &MeshPatch, witnesses: &[Witnesses], child: u32) {
        let base = self.positions.len() as u32;
        self.positions.extend_from_slice(&mesh.positions);
        self.columns.resize(FIRST_SCALAR + mesh.scalars.len(), Vec::new());
        self.columns[NORMALS].extend(mesh.normals.iter().map(|&normal| bytemuck::cast::<_, u32>(normal)));
        self.columns[COLOURS].extend(mesh.colours.iter().map(|&colour| u32::from_ne_bytes(colour)));
        for (column, more) in self.columns[FIRST_SCALAR..].iter_mut().zip(&mesh.scalars) {
            column.extend(more);
        }
        self.triangles.extend(mesh.triangles.iter().map(|corners| corners.each(|corner| base + u32::from(corner))));
        self.children.resize(self.triangles.len(), [child]);
        self.witnesses.extend_from_slice(witnesses);
    }

    /// A piece that is small enough to be a patch as the codec takes it, and the child of each of its groups.
    pub fn to_patch(&self, schema: Schema) -> (MeshPatch, Vec<u32>) {
        let mut group_ends = Vec::new();
        let mut children = Vec::new();
        let mut end = 0;
        for run in self.children.chunk_by(|a, b| a == b) {
            end += run.len() as u32;
            group_ends.push(end);
            children.push(run[0][0]);
        }
        let column = |index: usize| self.columns.get(index).map_or(&[][..], Vec::as_slice);
        let triangles = self.triangles.iter().map(|corners| corners.each(|corner| corner as u16)).collect();
        let mut patch = MeshPatch::new(self.positions.clone(), triangles);
        patch.normals = bytemuck::cast_slice(column(NORMALS)).to_vec();
        patch.colours = bytemuck::cast_slice(column(COLOURS)).to_vec();
        patch.scalars = (0..schema.scalar_columns.into()).map(|n: usize| column(FIRST_SCALAR + n).to_vec()).collect();
        patch.group_ends = group_ends;
        (patch, children)
    }
}

/// Copies some triangles out of a piece, with the vertices that they use.
pub(crate) struct Extractor<'a> {
    source: &'a Piece,
    new_indices: Vec<u32>,
    /// The last extract.
    pub piece: Piece,
    /// The source's index for each of its vertices.
    pub vertices: Vec<u32>,
}

impl<'a> Extractor<'a> {
    pub fn new(source: &'a Piece) -> Self {
        let piece = Piece { columns: vec![Vec::new(); source.columns.len()], ..Piece::default() };
        Self { source, new_indices: vec![NONE; source.positions.len()], piece, vertices: Vec::new() }
    }

    pub fn extract(&mut self, triangles: &[u32]) {
        self.renumber(triangles);
        self.gather(triangles);
    }

    /// The first half of an extract, which gives its [`vertices`](Self::vertices) and its triangles' corners.
    pub fn renumber(&mut self, triangles: &[u32]) {
        let Self { source, new_indices, piece, vertices } = self;
        vertices.resize((3 * triangles.len()).min(source.positions.len()) + 1, 0);
        // As slices, their places and lengths stay in registers.
        let new_indices = &mut new_indices[..];
        let slots = &mut vertices[..];
        let source_triangles = &source.triangles[..];
        let mut count = 0;
        piece.triangles.clear();
        piece.triangles.extend(triangles.iter().map(|&triangle| {
            source_triangles[triangle as usize].each(|vertex| {
                // No branch: whether a corner is the first to use its vertex cannot be predicted.
                let known = new_indices[vertex as usize];
                let index = known.min(count);
                new_indices[vertex as usize] = index;
                slots[count as usize] = vertex;
                count += u32::from(known == NONE);
                index
            })
        }));
        vertices.truncate(count as usize);
        for &vertex in vertices.iter() {
            new_indices[vertex as usize] = NONE;
        }
    }

    /// The second half, which gives everything else.
    pub fn gather(&mut self, triangles: &[u32]) {
        let Self { source, piece, vertices, .. } = self;
        pick(&source.positions, vertices, &mut piece.positions);
        for (from, to) in source.columns.iter().zip(&mut piece.columns) {
            pick(from, vertices, to);
        }
        pick(&source.children, triangles, &mut piece.children);
        pick(&source.witnesses, triangles, &mut piece.witnesses);
        pick(&source.uv_triangles, triangles, &mut piece.uv_triangles);
    }
}
