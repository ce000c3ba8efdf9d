//! Puts splits in the decoder's numbers and order, and finds the short form of each that has one.

use super::collapses::{Splits, Step};
use super::surface::{Fan, GENERAL, General, LONGEST_FAN, Sides, Surface, dense, next, previous};
use crate::bytes::write_varint;
use crate::residuals::unzigzag;

const UNNUMBERED: u16 = u16::MAX;

/// The coded connectivity of one patch's splits.
#[derive(Default)]
pub(in crate::mesh) struct SplitOrder {
    pub(super) surface: Surface,
    pub(super) shapes: Vec<u8>,
    /// For each fan split, how far its first corner is from the last one's, as a residual.
    pub(super) gaps: Vec<i16>,
    pub(super) general_bytes: Vec<u8>,
    /// The patch's vertices and triangles, in the decoder's order.
    pub(super) vertex_order: Vec<u16>,
    pub(super) triangle_order: Vec<u16>,
    numbers: Vec<u16>,
    /// For each of the patch's triangles, the decoder's number for its first corner.
    places: Vec<u32>,
    cursor: u32,
    /// The split in hand.
    change: General,
    keys: Vec<(u32, usize)>,
}

impl SplitOrder {
    /// Starts from the base as the decoder will have it: its triangles, their places in `splits.base`, and its vertices.
    pub(super) fn load(
        &mut self,
        splits: &Splits,
        triangles: &[[u16; 3]],
        order: &[u16],
        vertices: impl Iterator<Item = u16>,
    ) {
        self.vertex_order.clear();
        self.vertex_order.extend(vertices);
        self.numbers.clear();
        self.numbers.resize(splits.counts[0], UNNUMBERED);
        (0..=u16::MAX).zip(&self.vertex_order).for_each(|(number, &vertex)| self.numbers[usize::from(vertex)] = number);
        self.places.resize(splits.counts[1], 0);
        self.surface.load(triangles, self.vertex_order.len());
        self.triangle_order.clear();
        for &place in order {
            let (face, corners) = splits.base[usize::from(place)];
            assert!(self.place(face, corners), "the codec only turns a triangle's corners");
        }
    }

    pub(super) fn run(&mut self, splits: &Splits) {
        self.shapes.clear();
        self.gaps.clear();
        self.general_bytes.clear();
        self.cursor = 0;
        let mut keys = std::mem::take(&mut self.keys);
        for pass in splits.steps.chunk_by(|a, b| a.pass == b.pass) {
            keys.clear();
            keys.extend(pass.iter().map(|step| self.first_corner(splits, step).unwrap_or(u32::MAX)).zip(0..));
            keys.sort_unstable();
            keys.iter().for_each(|&(first, step)| self.split(splits, &pass[step], first));
        }
        self.keys = keys;
    }

    fn renumber(&self, [a, b, c]: [u16; 3]) -> [u16; 3] {
        [self.numbers[usize::from(a)], self.numbers[usize::from(b)], self.numbers[usize::from(c)]]
    }

    /// Notes that the surface's next face is this one of the patch's, if it has the same corners.
    fn place(&mut self, face: u16, corners: [u16; 3]) -> bool {
        let number = self.triangle_order.len();
        let Some(turn) = turn_of(self.surface.triangle(number), self.renumber(corners)) else { return false };
        self.places[usize::from(face)] = 4 * number as u32 + turn;
        self.triangle_order.push(face);
        true
    }

    fn corner(&self, of_patch: u32) -> u32 {
        let first = self.places[of_patch as usize / 4];
        [first, next(first), previous(first)][of_patch as usize % 4]
    }

    /// Where the fan of a split's moved faces starts, if they are few enough to be one.
    fn first_corner(&self, splits: &Splits, step: &Step) -> Option<u32> {
        let edits = Some(&splits.edits[step.edits.clone()]).filter(|edits| edits.len() <= LONGEST_FAN)?;
        let (mut corners, mut reached) = ([0; LONGEST_FAN], [UNNUMBERED; LONGEST_FAN]);
        for ((corner, reached), edit) in corners.iter_mut().zip(&mut reached).zip(edits) {
            *corner = self.corner(edit.0);
            *reached = self.surface.vertex(next(*corner));
        }
        corners[..edits.len()].iter().copied().find(|&corner| !reached.contains(&self.surface.vertex(previous(corner))))
    }

    fn split(&mut self, splits: &Splits, step: &Step, first: u32) {
        let faces = &splits.faces[step.faces.clone()];
        self.describe(&splits.edits[step.edits.clone()], faces);
        let corners = 3 * self.surface.triangle_count as u32;
        let gap = |fan: &Fan| u16::try_from((dense(fan.first) + corners - self.cursor) % corners).ok();
        if let Some((fan, gap)) = self.as_fan(first).and_then(|fan| Some((fan, gap(&fan)?))) {
            self.shapes.push(fan.shape());
            self.gaps.push(unzigzag(gap));
            self.cursor = dense(first);
            self.surface.split_fan(fan).expect("the fan has been walked");
        } else {
            self.shapes.push(GENERAL);
            self.write_general();
            self.surface.split_general(&self.change);
        }
        // A fan split adds its left face first, whichever the patch has first.
        if !self.place_all(faces.iter()) {
            assert!(self.place_all(faces.iter().rev()), "a split adds the faces that it was given");
        }
    }

    fn place_all<'a>(&mut self, mut faces: impl Iterator<Item = &'a (u16, [u16; 3])>) -> bool {
        faces.all(|&(face, corners)| self.place(face, corners))
    }

    /// Fills in `change`, numbering vertices as they are first used.
    fn describe(&mut self, edits: &[(u32, u16)], faces: &[(u16, [u16; 3])]) {
        self.change.references.clear();
        self.change.edits.clear();
        self.change.faces.clear();
        for &(corner, vertex) in edits {
            let corner = self.corner(corner);
            let vertex = self.number(vertex, self.surface.vertex(corner));
            self.change.edits.push((corner, vertex));
        }
        for &(_, corners) in faces {
            let known =
                self.renumber(corners).into_iter().fold(self.vertex_order.len().saturating_sub(1) as u16, u16::min);
            let [a, b, c] = corners;
            let face = [self.number(a, known), self.number(b, known), self.number(c, known)];
            self.change.faces.push(face);
        }
    }

    /// The first new vertex of a split is predicted by `near`, and the others, most often at its position, by the last.
    #[inline]
    fn number(&mut self, vertex: u16, near: u16) -> u16 {
        if self.numbers[usize::from(vertex)] == UNNUMBERED {
            let number = self.vertex_order.len() as u16;
            self.change.references.push(if self.change.references.is_empty() { near } else { number - 1 });
            self.numbers[usize::from(vertex)] = number;
            self.vertex_order.push(vertex);
        }
        self.numbers[usize::from(vertex)]
    }

    /// The fan split from `first` that makes exactly the change in hand, if one does.
    fn as_fan(&self, first: u32) -> Option<Fan> {
        let (General { references, edits, faces }, surface) = (&self.change, &self.surface);
        (first != u32::MAX && references.len() == 1).then_some(())?;
        let (old, new) = (surface.vertex(first), surface.vertex_count as u16);
        let (mut last, mut walked) = (first, 0u32);
        for step in 0..edits.len() {
            last = if step == 0 { first } else { surface.swing(last)? };
            walked |= 1 << edits.iter().position(|&edit| edit == (last, new))?;
        }
        (walked.count_ones() as usize == edits.len()).then_some(())?;
        let (left, right) = (surface.vertex(previous(first)), surface.vertex(next(last)));
        let has = |face: [u16; 3]| faces.iter().any(|&each| turn_of(each, face).is_some());
        let sides = match (has([left, old, new]), has([right, new, old]), faces.len()) {
            _ if left == old || right == old => return None,
            (true, true, 2) => Sides::Both,
            (true, false, 1) => Sides::Left,
            (false, true, 1) => Sides::Right,
            _ => return None,
        };
        Some(Fan { first, moved: edits.len(), sides })
    }

    fn write_general(&mut self) {
        self.change.edits.sort_unstable();
        let (General { references, edits, faces }, out) = (&self.change, &mut self.general_bytes);
        let newest = (self.surface.vertex_count + references.len()).saturating_sub(1);
        let back = |vertex: u16| newest - usize::from(vertex);
        [references.len(), edits.len(), faces.len()].into_iter().for_each(|count| write_varint(out, count));
        references.iter().for_each(|&vertex| write_varint(out, back(vertex)));
        let mut start = 0;
        for &(corner, vertex) in edits {
            write_varint(out, (dense(corner) - start) as usize);
            write_varint(out, back(vertex));
            start = dense(corner) + 1;
        }
        faces.as_flattened().iter().for_each(|&vertex| write_varint(out, back(vertex)));
    }
}

/// The corner of `triangle` from which it reads as `corners`.
#[inline]
fn turn_of([a, b, c]: [u16; 3], corners: [u16; 3]) -> Option<u32> {
    [[a, b, c], [b, c, a], [c, a, b]].into_iter().position(|turned| turned == corners).map(|turn| turn as u32)
}
