//! The nested tree over a mesh's finest patches, and how much each of its tiles may hold. It follows from the index alone.

use std::ops::Range;

use glam::DVec3;
use patchtree::{GridBox, Model, PatchId};

use crate::Result;

/// The children of a tile, where it has a choice. A few more leaves than that are not worth a level between.
const CHILDREN: usize = 4;
const MOST_LEAF_CHILDREN: usize = 6;

/// The triangles inside a tile, beside those that its border holds. A textured tile shows most of its detail in its image.
const TILE_TRIANGLES: f64 = 20_000.0;
const TEXTURED_TILE_TRIANGLES: f64 = 10_000.0;
const TILE_TEXELS: f64 = 500_000.0;

/// Siblings share triangles by their area, which makes a tile at least and at most so many times the usual size.
const SIZE_RANGE: [f64; 2] = [0.5, 2.5];

/// A tile over n of the source's triangles has about this many times √n edges at its border, and each holds a triangle.
const BORDER_FACTOR: f64 = 3.7;

/// A tile may have this many triangles for each of those, so that the top tiles of a vast model are not all border.
const INSIDE_PER_BORDER: f64 = 1.0;

/// Resampling an image twice is worth it once the borders between a tile's children would hold this share of its triangles.
const MOST_SEAM_SHARE: f64 = 0.25;

/// Children hand on this many times a tile's size if it is simplified once more, with their borders unlocked.
const SEAM_SLACK: f64 = 2.0;

/// A split leaves at least this share of the leaves on each side. The baker's own planes leave two fifths.
const LEAST_SIDE: f64 = 0.28;

/// How much a split's imbalance counts against it, beside the overlap of its sides.
const IMBALANCE_COST: f64 = 0.1;

/// How much there is of a surface.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub triangles: f64,
    pub texels: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Leaf {
    pub id: PatchId,
    /// Its place in [`Plan::nodes`].
    pub node: usize,
    bounds: GridBox,
    size: Size,
    weight: f64,
}

#[derive(Default)]
pub(super) struct Node {
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// Its part of [`Plan::leaves`].
    pub leaves: Range<usize>,
    bounds: GridBox,
    /// Of its leaves together.
    source: Size,
    /// Its claim to a share of its parent's triangles.
    weight: f64,
    /// Of its own tile, without the triangles at its border.
    pub goal: Size,
    /// Whether it is simplified once more after its children have been welded.
    pub has_seam_pass: bool,
}

impl Node {
    /// About how many triangles its border holds.
    pub fn border(&self) -> f64 {
        BORDER_FACTOR * self.source.triangles.sqrt()
    }
}

pub(super) struct Plan {
    /// Each comes before its children.
    pub nodes: Vec<Node>,
    /// In the tree's order.
    pub leaves: Vec<Leaf>,
    is_textured: bool,
}

impl Plan {
    pub fn new(model: &Model, is_textured: bool) -> Result<Self> {
        let mut leaves = Vec::new();
        for id in 0..model.summary().patches {
            let patch = model.patch(id)?;
            if patch.groups.is_empty() {
                let texels = patch.texture.map_or(0.0, |texture| f64::from(texture.width) * f64::from(texture.height));
                let size = Size { triangles: patch.triangles.into(), texels };
                leaves.push(Leaf { id, node: 0, bounds: patch.bounds, size, weight: weight_of(patch.bounds) });
            }
        }
        let mut plan = Self { nodes: Vec::new(), leaves, is_textured };
        plan.grow(0..plan.leaves.len(), None);
        plan.set_goals();
        Ok(plan)
    }

    /// Adds the node over some leaves and all below it, and gives its number.
    fn grow(&mut self, leaves: Range<usize>, parent: Option<usize>) -> usize {
        let number = self.nodes.len();
        let own = &mut self.leaves[leaves.clone()];
        let bounds = own.iter().map(|leaf| leaf.bounds).reduce(|a, b| a.union(&b)).unwrap_or_default();
        let source = total(own.iter().map(|leaf| leaf.size));
        let weight = own.iter().map(|leaf| leaf.weight).sum();
        self.nodes.push(Node {
            parent,
            leaves: leaves.clone(),
            bounds,
            source,
            weight,
            goal: source,
            ..Node::default()
        });
        if let [leaf] = own {
            leaf.node = number;
            return number;
        }
        self.nodes[number].children = self.divide(leaves).into_iter().map(|it| self.grow(it, Some(number))).collect();
        number
    }

    /// A client loads all of a tile's children once it needs one. So they get equally many triangles for their area, and
    /// none is far finer than the view needs.
    fn set_goals(&mut self) {
        let least = if self.is_textured { TEXTURED_TILE_TRIANGLES } else { TILE_TRIANGLES };
        let usual = |node: &Node| least.max(INSIDE_PER_BORDER * node.border());
        let mut wanted: Vec<f64> = self.nodes.iter().map(usual).collect();
        for (number, parent) in self.nodes.iter().enumerate() {
            let for_all: f64 = parent.children.iter().map(|&child| usual(&self.nodes[child])).sum();
            let for_all = for_all * wanted[number] / usual(parent);
            for &child in &parent.children {
                let node = &self.nodes[child];
                let [fewest, most] = SIZE_RANGE.map(|times| times * usual(node));
                wanted[child] = (for_all * node.weight / parent.weight).clamp(fewest, most);
            }
        }
        for number in (0..self.nodes.len()).rev() {
            let below = total(self.nodes[number].children.iter().map(|&child| self.nodes[child].goal));
            let node = &mut self.nodes[number];
            if !node.children.is_empty() {
                let triangles = wanted[number].min(below.triangles / 2.0);
                node.goal = Size { triangles, texels: TILE_TEXELS.min(below.texels) };
                node.has_seam_pass = !self.is_textured || node.border() > MOST_SEAM_SHARE * least;
            }
        }
    }

    /// Sorts some leaves into the groups that become a node's children, by splitting the largest group again and again.
    fn divide(&mut self, leaves: Range<usize>) -> Vec<Range<usize>> {
        let count = match leaves.len() {
            few @ ..=MOST_LEAF_CHILDREN => few,
            many => many.div_ceil(CHILDREN).min(CHILDREN),
        };
        let mut groups = Vec::from_iter((count > 0).then_some(leaves));
        while groups.len() < count {
            let largest = (0..groups.len()).max_by_key(|&group| groups[group].len()).unwrap_or_default();
            let Range { start, end } = groups[largest];
            let middle = start + split(&mut self.leaves[start..end]);
            groups.splice(largest..=largest, [start..middle, middle..end]);
        }
        groups
    }

    /// What a node is simplified to for its parent's sake. Siblings come out equally dense.
    pub fn share_of_parent(&self, node: &Node, parent: &Node) -> Size {
        let slack = if parent.has_seam_pass { SEAM_SLACK } else { 1.0 };
        Size {
            triangles: slack * parent.goal.triangles * node.weight / parent.weight,
            texels: slack * parent.goal.texels * node.source.texels / parent.source.texels.max(1.0),
        }
    }

    /// The places of the other leaves whose boxes meet that of one.
    pub fn neighbours(&self, leaf: usize) -> Vec<usize> {
        let own = self.leaves[leaf].bounds;
        let meets = |other: &GridBox| (0..3).all(|at| own.min[at] <= other.max[at] && other.min[at] <= own.max[at]);
        let mut found = Vec::new();
        let mut waiting = vec![0];
        while let Some(node) = waiting.pop().map(|number| &self.nodes[number]) {
            waiting.extend(node.children.iter().filter(|&&child| meets(&self.nodes[child].bounds)));
            if node.children.is_empty() && node.leaves.start != leaf {
                found.push(node.leaves.start);
            }
        }
        found
    }

    /// The goals of the tiles on the way from the root to a leaf, at their largest.
    pub fn heaviest_path(&self) -> Size {
        let mut down_from = vec![Size::default(); self.nodes.len()];
        for (number, node) in self.nodes.iter().enumerate().rev() {
            let larger =
                |a: Size, b: Size| Size { triangles: a.triangles.max(b.triangles), texels: a.texels.max(b.texels) };
            let below = node.children.iter().map(|&child| down_from[child]).fold(Size::default(), larger);
            down_from[number] = total([node.goal, below].into_iter());
        }
        down_from[0]
    }
}

/// A patch's area is guessed from those of its box's sides, as if it were flat. A scan is dense where it has detail, so the
/// area counts only to the power of three quarters.
fn weight_of(bounds: GridBox) -> f64 {
    let [x, y, z] = [0, 1, 2].map(|axis| f64::from(bounds.max[axis].saturating_sub(bounds.min[axis])) + 1.0);
    let area = DVec3::new(y * z, z * x, x * y).length();
    (area * area.sqrt()).sqrt()
}

fn total(sizes: impl Iterator<Item = Size>) -> Size {
    let add = |a: Size, b: Size| Size { triangles: a.triangles + b.triangles, texels: a.texels + b.texels };
    sizes.fold(Size::default(), add)
}

/// Sorts at least two leaves along an axis, and says how many go to the low side.
///
/// The sides' boxes overlap as little as they can. That finds the planes of the baker's KD-tree again, whose borders are short.
fn split(leaves: &mut [Leaf]) -> usize {
    let sort = |leaves: &mut [Leaf], axis: usize| {
        leaves.sort_by_key(|leaf| (u64::from(leaf.bounds.min[axis]) + u64::from(leaf.bounds.max[axis]), leaf.id));
    };
    let count = leaves.len();
    let fewest = ((count as f64 * LEAST_SIDE) as usize).max(1);
    let mut best = (f64::MAX, 0, count / 2);
    for axis in 0..3 {
        sort(leaves, axis);
        let mut starts: Vec<u32> = leaves.iter().map(|leaf| leaf.bounds.min[axis]).collect();
        for place in (1..count).rev() {
            starts[place - 1] = starts[place - 1].min(starts[place]);
        }
        let extent = leaves.iter().map(|leaf| leaf.bounds.max[axis]).max().unwrap_or(0).saturating_sub(starts[0]);
        let mut end = 0;
        for low in 1..=count - fewest {
            end = leaves[low - 1].bounds.max[axis].max(end);
            let overlap = (f64::from(end.saturating_sub(starts[low])) + 1.0) / (f64::from(extent) + 1.0);
            let cost = overlap + IMBALANCE_COST * (low as f64 / count as f64 - 0.5).abs();
            if low >= fewest && cost < best.0 {
                best = (cost, axis, low);
            }
        }
    }
    sort(leaves, best.1);
    best.2
}
