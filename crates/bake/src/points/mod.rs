//! Point clouds, as additive levels: each point is stored once, and finer patches add to the coarser ones.
//!
//! Space is split into leaves. Going back up, neighbouring nodes give an evenly spread share of their points to a new
//! parent, and what each is left with becomes its patch. Buckets build the low parts of this tree, and one last task
//! joins what they leave open. Withheld points take no part in that, and get patches of their own outside the tree.

mod cloud;
mod codebooks;
mod densest;
mod grid;
mod job;
mod levels;
mod merged;
mod morton;
mod spacing;
mod split;
mod survey;
mod thin;
mod top;
mod tree;

pub(crate) use job::{bake, needs};
