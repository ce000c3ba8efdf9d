//! Cuts a simplified patch into charts: regions that face one way, and so can be projected onto a plane.

use glam::Vec3A;

use super::facets::Facet;
use crate::piece::NONE;
use crate::texture::LONGEST_EDGE;

/// Cosines to a chart's axis: of the facets that set it, of those that join, and of stragglers that have no other home.
const CORE: f32 = 0.8;
const MEMBER: f32 = 0.5;
const STRAGGLER: f32 = 0.2;

const CORE_FACETS: usize = 48;
const STRAGGLER_FACETS: usize = 12;

/// A straggler may lie at any angle when it is at most this many texels long.
const SPECK: f32 = 2.5;

/// How many times denser or sparser than a chart's first facet the others may be.
const DENSITY_RATIO: f32 = 3.0;

/// The most texels across a chart.
pub(super) const WIDEST: f32 = 1.75 * LONGEST_EDGE;

pub(super) struct Chart {
    /// Neighbours follow each other, and the first is the largest.
    pub facets: Vec<u32>,
    pub axis: Vec3A,
}

pub(super) struct Charter<'a> {
    facets: &'a [Facet],
    /// Texels for each square step.
    densities: &'a [f32],
    /// Turned to agree with their neighbours, however the facets are wound.
    normals: Vec<Vec3A>,
    /// Each facet's chart, or [`NONE`] while it waits for one.
    homes: Vec<u32>,
}

/// Marks a facet that is not being charted.
const ELSEWHERE: u32 = NONE - 1;

impl<'a> Charter<'a> {
    pub fn new(facets: &'a [Facet], densities: &'a [f32]) -> Self {
        Self { facets, densities, normals: oriented_normals(facets), homes: Vec::new() }
    }

    /// Charts the listed facets.
    pub fn chart(&mut self, mut waiting: Vec<u32>) -> Vec<Chart> {
        self.homes = vec![ELSEWHERE; self.facets.len()];
        waiting.iter().for_each(|&facet| self.homes[facet as usize] = NONE);
        waiting.sort_unstable_by_key(|&facet| (std::cmp::Reverse(self.facets[facet as usize].area.to_bits()), facet));
        let mut charts = Vec::new();
        for seed in waiting {
            if self.homes[seed as usize] == NONE {
                let (number, own) = (charts.len() as u32, self.normals[seed as usize].normalize_or(Vec3A::Z));
                let core = self.grow(seed, number, own, CORE, CORE_FACETS);
                core.iter().for_each(|&facet| self.homes[facet as usize] = NONE);
                let sum: Vec3A = core.iter().map(|&n| self.normals[n as usize] * self.facets[n as usize].area).sum();
                let axis = sum.normalize_or(own);
                charts.push(Chart { facets: self.grow(seed, number, axis, MEMBER, usize::MAX), axis });
            }
        }
        (0..charts.len()).rev().for_each(|number| self.join_a_neighbour(&mut charts, number));
        charts.retain(|chart| !chart.facets.is_empty());
        charts
    }

    fn grow(&mut self, seed: u32, chart: u32, axis: Vec3A, least_cosine: f32, most: usize) -> Vec<u32> {
        let density = self.densities[seed as usize];
        let densities = density / DENSITY_RATIO..=density * DENSITY_RATIO;
        let longest = 0.8 * WIDEST / density.sqrt();
        let (mut members, mut next, mut bounds) = (vec![seed], 0, self.facets[seed as usize].bounds());
        self.homes[seed as usize] = chart;
        while next < members.len() && members.len() < most {
            for neighbour in self.facets[members[next] as usize].neighbours {
                let number = neighbour as usize;
                if self.homes.get(number) != Some(&NONE) {
                    continue;
                }
                let ([low, high], normal) = (self.facets[number].bounds(), self.normals[number]);
                let wider = [bounds[0].min(low), bounds[1].max(high)];
                let alike = normal.dot(axis) >= least_cosine && densities.contains(&self.densities[number]);
                if (alike || normal == Vec3A::ZERO) && wider[0].distance_squared(wider[1]) <= longest * longest {
                    (self.homes[number], bounds) = (chart, wider);
                    members.push(neighbour);
                }
            }
            next += 1;
        }
        members
    }

    /// Every chart costs a gutter and a ring of vertices, so a small one is better off askew in a larger.
    fn join_a_neighbour(&mut self, charts: &mut [Chart], number: usize) {
        let own = &charts[number].facets;
        if own.len() > STRAGGLER_FACETS {
            return;
        }
        let length =
            |facet: u32, like: u32| self.facets[facet as usize].longest_edge() * self.densities[like as usize].sqrt();
        let worst_cosine = |host: &Chart| {
            let cosine = |&facet: &u32| match length(facet, host.facets[0]) {
                ..=SPECK => self.normals[facet as usize].dot(host.axis).max(STRAGGLER),
                // Large facets would lose detail that can be seen, for a gutter that is cheap beside them.
                long if long > 64.0 || length(facet, facet) > 2.0 * long => -1.0,
                _ => self.normals[facet as usize].dot(host.axis),
            };
            own.iter().map(cosine).fold(1.0, f32::min)
        };
        let beside = own.iter().flat_map(|&facet| self.facets[facet as usize].neighbours);
        let hosts = beside.filter_map(|facet| self.homes.get(facet as usize).map(|&home| home as usize));
        let larger =
            hosts.filter(|&host| host != number && charts.get(host).is_some_and(|c| c.facets.len() >= own.len()));
        let best = larger.map(|host| (worst_cosine(&charts[host]), host)).max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((STRAGGLER.., host)) = best {
            let moved = std::mem::take(&mut charts[number].facets);
            moved.iter().for_each(|&facet| self.homes[facet as usize] = host as u32);
            charts[host].facets.extend(moved);
        }
    }
}

fn oriented_normals(facets: &[Facet]) -> Vec<Vec3A> {
    let (mut signs, mut pending) = (vec![0.0; facets.len()], Vec::new());
    for first in 0..facets.len() {
        if signs[first] == 0.0 {
            signs[first] = 1.0;
            pending.push(first);
        }
        while let Some(number) = pending.pop() {
            for (edge, neighbour) in facets[number].neighbours.into_iter().map(|n| n as usize).enumerate() {
                if signs.get(neighbour) == Some(&0.0) {
                    // Facets that are wound alike run along their shared edge in opposite directions.
                    let (start, other) = (facets[number].corners[edge], &facets[neighbour]);
                    let opposed = (0..3).any(|n| other.neighbours[n] as usize == number && other.corners[n] == start);
                    signs[neighbour] = if opposed { -signs[number] } else { signs[number] };
                    pending.push(neighbour);
                }
            }
        }
    }
    facets.iter().zip(signs).map(|(facet, sign)| facet.normal * sign).collect()
}
