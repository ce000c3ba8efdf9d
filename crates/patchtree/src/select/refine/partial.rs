//! Members that a grown cut takes on top, because they can be drawn with only some of their splits.

use super::{Key, Node, Policy, Refiner, State, UNKNOWN};

impl Refiner {
    /// The needed patches that lack no parent but did not join, the most needed first, each with the triangles that it
    /// would replace.
    pub fn frontier<'a>(&self, policy: &mut impl Policy<'a>) -> Vec<(Key, u32)> {
        let mut could_join = |node: &Node| {
            let has_parents =
                policy.record(node.key).is_some_and(|p| node.member_parents as usize >= p.parents().len());
            has_parents && node.state != State::Member && node.rating.cameras != 0
        };
        let needed =
            self.nodes.iter().filter(|node| could_join(node)).filter_map(|node| Some((node.rating.need?, node)));
        let mut needed: Vec<_> = needed.collect();
        needed.sort_by(|a, b| b.0.total_cmp(&a.0));
        needed.into_iter().map(|(_, node)| (node.key, node.replaces)).collect()
    }

    /// Makes a patch of the [`frontier`](Self::frontier) a member, whatever the budget.
    pub fn force(&mut self, key: Key) {
        self.join(self.numbers[&key]);
    }

    /// Adds a patch that is not needed, if it is in view and fits.
    pub fn keep<'a>(&mut self, policy: &mut impl Policy<'a>, key: Key, budget: u64) {
        let number = self.find(policy, key);
        if number != UNKNOWN && self.nodes[number as usize].rating.cameras != 0 {
            self.try_join(policy, number, budget);
        }
    }
}
