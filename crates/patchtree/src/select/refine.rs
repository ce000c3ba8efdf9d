//! Grows cuts from their roots, the most needed patch first. Every selection, still or streaming, is made here.
//!
//! A patch is rated by its own tight box, and brings in whichever ancestors it lacks. Nesting the bounds instead would
//! order parents first for free, but in a graph where each patch has several parents the nested bounds soon cover far
//! more than the patch, and so refine and fetch far more than a view needs.

use std::ops::Range;

use super::{key::Key, key::KeyMap, queue::Queue};
use crate::Patch;

/// The node of a patch whose record is not to be had.
const UNKNOWN: u32 = u32::MAX;

/// What a selection thinks of a patch.
#[derive(Clone, Copy)]
pub(crate) struct Rating {
    /// How much it is needed for its own sake, if at all. Not negative.
    pub need: Option<f32>,
    /// A bit for each camera that would draw it. With none, its primitives cost nothing.
    pub cameras: u32,
}

/// What differs between one kind of selection and another.
pub(crate) trait Policy<'a> {
    /// A patch's record, if it can be had now. The answer must not turn to `None` during a selection.
    fn record(&mut self, key: Key) -> Option<&'a Patch>;

    fn rate(&mut self, key: Key, patch: &Patch) -> Rating;

    /// The last word on patches that fit the budget and are about to join together, parents first.
    fn admit(&mut self, keys: &[Key]) -> bool;
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Outside,
    /// Among the ancestors that are being gathered.
    Gathered,
    Member,
    Refused,
}

/// A patch that is in a cut, or next to it.
pub(crate) struct Node {
    pub key: Key,
    pub rating: Rating,
    /// Whether [`Refiner::show`] found it ready, with all its ancestors.
    pub shown: bool,
    state: State,
    /// For a member, how many joined before it.
    rank: u32,
    member_parents: u32,
    shown_parents: u32,
    /// Triangles that member parents draw in its place.
    replaces: u32,
    /// For a member, its groups' nodes in `Refiner::children`.
    children: Range<u32>,
}

/// The working state of a selection, kept from one to the next so that nothing is allocated once it is warm.
#[derive(Default)]
pub(crate) struct Refiner {
    nodes: Vec<Node>,
    numbers: KeyMap<u32>,
    children: Vec<u32>,
    /// In order of joining, so parents come first.
    members: Vec<u32>,
    queue: Queue,
    gathered: Vec<Key>,
    /// Primitives drawn, counting no patch as a saving, so that it bounds every smaller cut too.
    spent: u64,
    /// Ancestors gathered for patches that were then refused.
    wasted: usize,
}

impl Refiner {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.numbers.clear();
        self.children.clear();
        self.members.clear();
        self.queue.clear();
        (self.spent, self.wasted) = (0, 0);
    }

    /// Offers a root, which joins if it fits.
    pub fn plant<'a>(&mut self, policy: &mut impl Policy<'a>, owner: u32, budget: u64) -> bool {
        let root = self.find(policy, Key { owner, patch: 0 });
        root != UNKNOWN && self.try_join(policy, root, budget)
    }

    /// Adds every needed patch that fits. One that does not fit is passed over, and lesser ones use what is left.
    pub fn grow<'a>(&mut self, policy: &mut impl Policy<'a>, budget: u64) {
        while let Some(number) = self.queue.pop() {
            self.try_join(policy, number, budget);
        }
    }

    /// Rates the patches outside the cut afresh, so that it can grow further under another policy.
    pub fn reconsider<'a>(&mut self, policy: &mut impl Policy<'a>) {
        for (number, node) in (0..).zip(&mut self.nodes).filter(|(_, node)| node.state != State::Member) {
            let Some(patch) = policy.record(node.key) else { continue };
            (node.state, node.rating) = (State::Outside, policy.rate(node.key, patch));
            node.rating.need.into_iter().for_each(|need| self.queue.push(number, need));
        }
    }

    /// Whether a patch was among the first `count` to join.
    #[inline]
    pub fn joined_within(&self, key: Key, count: usize) -> bool {
        let node = self.numbers.get(&key).and_then(|&number| self.nodes.get(number as usize));
        node.is_some_and(|node| (node.rank as usize) < count)
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// Whether any patch that was needed could not join.
    pub fn fell_short(&self) -> bool {
        self.nodes.iter().any(|node| node.state == State::Refused)
    }

    pub fn members(&self) -> impl Iterator<Item = &Node> {
        self.members.iter().map(|&number| &self.nodes[number as usize])
    }

    /// Finds the largest cut that holds only members that are ready. They are asked for by their order of joining.
    pub fn show(&mut self, ready: impl Fn(usize) -> bool) {
        self.nodes.iter_mut().for_each(|node| (node.shown, node.shown_parents) = (false, 0));
        for (rank, &number) in self.members.iter().enumerate() {
            let node = &mut self.nodes[number as usize];
            node.shown = node.shown_parents >= node.member_parents && ready(rank);
            if node.shown {
                for place in node.children.clone() {
                    if let Some(child) = self.nodes.get_mut(self.children[place as usize] as usize) {
                        child.shown_parents += 1;
                    }
                }
            }
        }
    }

    /// Whether the child of each of a member's groups is shown.
    pub fn shown_children(&self, member: &Node) -> impl Iterator<Item = bool> {
        let children = &self.children[member.children.start as usize..member.children.end as usize];
        children.iter().map(|&child| self.nodes.get(child as usize).is_some_and(|child| child.shown))
    }

    /// Appends the runs of primitives that a shown member draws, joining those that touch. Returns their total length.
    pub fn append_runs(&self, member: &Node, patch: &Patch, runs: &mut Vec<Range<u32>>) -> u64 {
        if patch.groups.is_empty() || patch.triangles == 0 {
            runs.extend(Some(0..patch.primitives()).filter(|run| !run.is_empty()));
            return patch.primitives().into();
        }
        let (first, mut start, mut total) = (runs.len(), 0, 0);
        for (group, replaced) in patch.groups.iter().zip(self.shown_children(member)) {
            let end = start + group.triangles;
            if !replaced && start < end {
                total += u64::from(group.triangles);
                match runs[first..].last_mut() {
                    Some(last) if last.end == start => last.end = end,
                    _ => runs.push(start..end),
                }
            }
            start = end;
        }
        total
    }

    /// A patch's node, which is made, rated and queued on first sight.
    #[inline]
    fn find<'a>(&mut self, policy: &mut impl Policy<'a>, key: Key) -> u32 {
        *self.numbers.entry(key).or_insert_with(|| {
            let Some(patch) = policy.record(key) else { return UNKNOWN };
            let (number, rating) = (self.nodes.len() as u32, policy.rate(key, patch));
            let (state, children) = (State::Outside, 0..0);
            self.nodes.push(Node {
                key,
                rating,
                shown: false,
                state,
                rank: u32::MAX,
                member_parents: 0,
                shown_parents: 0,
                replaces: 0,
                children,
            });
            rating.need.into_iter().for_each(|need| self.queue.push(number, need));
            number
        })
    }

    fn try_join<'a>(&mut self, policy: &mut impl Policy<'a>, number: u32, budget: u64) -> bool {
        let node = &self.nodes[number as usize];
        let key = node.key;
        let (State::Outside, Some(patch)) = (node.state, policy.record(key)) else { return false };
        if (node.member_parents as usize) < patch.parents().len() {
            return self.try_join_with_ancestors(policy, number, budget);
        }
        let spent = self.spent + cost(node, patch);
        let joins = spent <= budget && policy.admit(&[key]);
        if joins {
            self.spent = spent;
            self.join(policy, number, patch);
        } else {
            self.nodes[number as usize].state = State::Refused;
        }
        joins
    }

    fn try_join_with_ancestors<'a>(&mut self, policy: &mut impl Policy<'a>, number: u32, budget: u64) -> bool {
        let mut gathered = std::mem::take(&mut self.gathered);
        gathered.clear();
        let cost = self.gather(policy, number, &mut gathered).and_then(|()| {
            gathered.sort_unstable();
            self.cost_together(policy, &gathered)
        });
        let spent = cost.map(|cost| self.spent + cost).filter(|&spent| spent <= budget && policy.admit(&gathered));
        self.spent = spent.unwrap_or(self.spent);
        self.wasted += if spent.is_none() { gathered.len() } else { 0 };
        // The ancestors may still fit alone. Giving up on them after much waste keeps a contrived graph linear.
        let fallback = if self.wasted > 64 * self.nodes.len() { State::Refused } else { State::Outside };
        for key in &gathered {
            let each = self.numbers[key];
            match (spent, policy.record(*key)) {
                (Some(_), Some(patch)) => self.join(policy, each, patch),
                _ => self.nodes[each as usize].state = if each == number { State::Refused } else { fallback },
            }
        }
        self.gathered = gathered;
        spent.is_some()
    }

    /// Lists a patch and the ancestors that it lacks. Fails if one of them cannot join.
    fn gather<'a>(&mut self, policy: &mut impl Policy<'a>, number: u32, gathered: &mut Vec<Key>) -> Option<()> {
        self.nodes[number as usize].state = State::Gathered;
        gathered.push(self.nodes[number as usize].key);
        let mut next = 0;
        while let Some(&key) = gathered.get(next) {
            for &parent in policy.record(key)?.parents() {
                let parent = self.find(policy, key.with(parent));
                let parent = self.nodes.get_mut(parent as usize).filter(|parent| parent.state != State::Refused)?;
                if parent.state == State::Outside {
                    parent.state = State::Gathered;
                    gathered.push(parent.key);
                }
            }
            next += 1;
        }
        Some(())
    }

    /// What the gathered patches, sorted, would add to the primitives drawn.
    fn cost_together<'a>(&self, policy: &mut impl Policy<'a>, gathered: &[Key]) -> Option<u64> {
        let mut total = 0;
        for &key in gathered {
            let patch = policy.record(key)?;
            let mut cost = cost(&self.nodes[self.numbers[&key] as usize], patch);
            for parent in patch.parents().iter().map(|&parent| key.with(parent)) {
                if gathered.binary_search(&parent).is_ok()
                    && self.nodes[self.numbers[&parent] as usize].rating.cameras != 0
                {
                    let group = policy.record(parent)?.groups.iter().find(|group| group.child == key.patch)?;
                    cost = cost.saturating_sub(group.triangles.into());
                }
            }
            total += cost;
        }
        Some(total)
    }

    fn join<'a>(&mut self, policy: &mut impl Policy<'a>, number: u32, patch: &Patch) {
        let (first, node) = (self.children.len() as u32, &mut self.nodes[number as usize]);
        (node.state, node.rank) = (State::Member, self.members.len() as u32);
        node.children = first..first + patch.groups.len() as u32;
        let (key, drawn) = (node.key, node.rating.cameras != 0);
        self.members.push(number);
        for group in &patch.groups {
            let child = self.find(policy, key.with(group.child));
            self.children.push(child);
            // A child that is a member already has denied this parent, which only a false index does.
            if let Some(child) = self.nodes.get_mut(child as usize).filter(|child| child.state != State::Member) {
                child.member_parents += 1;
                child.replaces = child.replaces.saturating_add(if drawn { group.triangles } else { 0 });
            }
        }
    }
}

/// What a patch adds to the primitives that its member parents draw.
fn cost(node: &Node, patch: &Patch) -> u64 {
    if node.rating.cameras == 0 { 0 } else { patch.primitives().saturating_sub(node.replaces).into() }
}
