//! Finds the vertices that buckets share, so that both sides lock them and give them the same normal.
//!
//! Each bucket asks about the vertices that might be shared. Questions are dealt out by a hash of their position, so
//! that no task gets many, even when every triangle is as long as the model.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use super::bucket::Leaf;
use super::normals::Smoothing;
use super::{Bake, Plan};
use crate::Error;
use crate::hash::of_point;
use crate::piece::{NO_NORMAL, NONE, NORMALS, normal_word};
use crate::work::exchange::{Addressees, Exchange, Outbox};

/// A notice leads to about two questions.
pub(super) const NOTICES_PER_TASK: u64 = 1 << 16;

/// Does another bucket use this vertex's position?
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Question {
    pub point: [u32; 3],
    pub bucket: u32,
    /// The fan that its normal was computed from, or [`NONE`] if it is to stay as it is.
    pub fan: u32,
    pub vertex: u32,
    /// The bucket's part of that fan's sum.
    pub sum: [f32; 3],
}

/// The normal of each of a bucket's vertices that is shared, or [`NO_NORMAL`] if it keeps its own.
pub(super) struct Answers(HashMap<u32, u32>);

impl Answers {
    pub fn receive(answers: &Exchange<'_>, bucket: usize) -> Result<Self, Error> {
        let mut shared = HashMap::new();
        answers
            .receive(bucket, |cursor| shared.extend(cursor.list::<[u32; 2]>().into_iter().map(<(u32, u32)>::from)))?;
        Ok(Self(shared))
    }

    pub fn apply(&self, leaf: &mut Leaf) {
        for &[vertex, index_in_bucket] in &leaf.in_question {
            if let Some(&normal) = self.0.get(&index_in_bucket) {
                leaf.locked[vertex as usize] = true;
                if normal != NO_NORMAL {
                    leaf.piece.columns[NORMALS][vertex as usize] = normal;
                }
            }
        }
    }
}

fn questions_name(level: u32) -> String {
    format!("questions-{level}")
}

pub(super) fn ask(
    bake: &Bake<'_>,
    plan: &Plan,
    bucket: usize,
    questions: impl Iterator<Item = Question>,
) -> Result<Addressees, Error> {
    let task_of = |question: &Question| (((of_point(question.point) >> 32) * plan.seam_tasks as u64) >> 32) as u32;
    let mut outbox = Outbox::new(bake.runner.store, &questions_name(plan.level), bucket);
    outbox.send_sorted(questions.map(|question| (task_of(&question), question)).collect())?;
    outbox.publish()
}

/// Answers every bucket's questions.
pub(super) fn run<'a>(bake: &Bake<'a>, plan: &Plan, asked: Vec<Addressees>) -> Result<Exchange<'a>, Error> {
    let store = bake.runner.store;
    let name = format!("answers-{}", plan.level);
    let questions = Exchange::new(store, &questions_name(plan.level), asked);
    let task = |index: usize| {
        let mut list = Vec::new();
        questions.receive(index, |cursor| cursor.append_list(&mut list))?;
        let mut outbox = Outbox::new(store, &name, index);
        outbox.send_sorted(answer(list, bake.smoothing))?;
        outbox.publish()
    };
    let answered = bake.runner.run(&name, plan.seam_tasks, task, |index| questions.release(index))?;
    Ok(Exchange::new(store, &name, answered))
}

fn answer(mut questions: Vec<Question>, smoothing: Option<Smoothing>) -> Vec<(u32, [u32; 2])> {
    questions.sort_unstable_by_key(|question| (question.point, question.bucket, question.fan, question.vertex));
    let mut answers = Vec::new();
    let mut sums = Vec::new();
    let mut joined = Vec::new();
    for site in questions.chunk_by(|a, b| a.point == b.point).filter(|all| all[0].bucket != all[all.len() - 1].bucket) {
        let fans = || site.chunk_by(|a, b| (a.bucket, a.fan) == (b.bucket, b.fan));
        sums.clear();
        joined.clear();
        joined.extend(fans().map(|fan| {
            let smoothing = smoothing.filter(|_| fan[0].fan != NONE)?;
            Some((smoothing.join(&mut sums, Vec3::from(fan[0].sum)), smoothing.bits))
        }));
        for (fan, joined) in fans().zip(&joined) {
            let normal = joined.map_or(NO_NORMAL, |(sum, bits)| normal_word(sums[sum].to_array(), bits));
            answers.extend(fan.iter().map(|question| (question.bucket, [question.vertex, normal])));
        }
    }
    answers
}
