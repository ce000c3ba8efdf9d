//! Brings in a patch together with the ancestors that it lacks, or none of them.

use super::{Key, Policy, Refiner, State, cost};
use crate::select::sort::sort_by;

impl Refiner {
    pub(super) fn try_join_with_ancestors<'a>(
        &mut self,
        policy: &mut impl Policy<'a>,
        number: u32,
        budget: u64,
    ) -> bool {
        let mut gathered = std::mem::take(&mut self.gathered);
        gathered.clear();
        let cost = self.gather(policy, number, &mut gathered).and_then(|()| {
            sort_by(&mut gathered, Key::cmp);
            self.cost_together(policy, &gathered)
        });
        let spent =
            cost.map(|cost| self.spent + cost).filter(|&spent| self.fits(spent, budget) && policy.admit(&gathered));
        self.spent = spent.unwrap_or(self.spent);
        self.wasted += if spent.is_none() { gathered.len() } else { 0 };
        // The ancestors may still fit alone. Giving up on them after much waste keeps a contrived graph linear.
        let fallback = if self.wasted > 64 * self.nodes.len() { State::Refused } else { State::Outside };
        for key in &gathered {
            let each = self.numbers[key];
            match (spent.is_some(), each == number) {
                (true, true) => self.join(each),
                (true, false) => {
                    self.join(each);
                    self.expand(policy, each);
                }
                (false, true) => self.refuse(each),
                (false, false) => self.nodes[each as usize].state = fallback,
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
                let number = self.find(policy, key.with(parent));
                let parent = self.nodes.get_mut(number as usize)?;
                match parent.state {
                    State::Refused => return None,
                    State::Gathered => {}
                    State::Member => self.expand(policy, number),
                    State::Outside => {
                        parent.state = State::Gathered;
                        gathered.push(parent.key);
                    }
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
}
