//! Judges of a mesh that share no code with the simplifier.

use std::collections::HashMap;

use glam::DVec3;

use crate::pyramid::{Face, Position};

pub fn vector(position: Position) -> DVec3 {
    DVec3::from_array(position.map(f64::from))
}

/// Twice the area, along the normal.
pub fn normal(face: Face) -> DVec3 {
    let [a, b, c] = face.map(vector);
    (b - a).cross(c - a)
}

pub fn area(faces: &[Face]) -> f64 {
    faces.iter().map(|&face| normal(face).length() / 2.0).sum()
}

pub fn directed_edges(faces: &[Face]) -> HashMap<[Position; 2], usize> {
    let mut uses = HashMap::new();
    for &[a, b, c] in faces {
        [[a, b], [b, c], [c, a]].into_iter().for_each(|edge| *uses.entry(edge).or_default() += 1);
    }
    uses
}

/// Whether each edge is used once in each direction.
pub fn is_watertight(faces: &[Face]) -> bool {
    let uses = directed_edges(faces);
    uses.iter().all(|(&[from, to], &count)| count == 1 && from != to && uses.get(&[to, from]) == Some(&1))
}

fn to_triangle(point: DVec3, face: Face) -> f64 {
    let [a, b, c] = face.map(vector);
    let (sides, normal) = ([(a, b), (b, c), (c, a)], normal(face));
    if sides.iter().all(|&(from, to)| (to - from).cross(point - from).dot(normal) > 0.0) {
        return (point - a).dot(normal).abs() / normal.length();
    }
    let to_side = |(from, to): (DVec3, DVec3)| {
        let share = (point - from).dot(to - from) / from.distance_squared(to).max(1.0);
        point.distance(from.lerp(to, share.clamp(0.0, 1.0)))
    };
    sides.map(to_side).into_iter().fold(f64::INFINITY, f64::min)
}

/// A tree of boxes, for exact distances.
pub struct Distances {
    low: DVec3,
    high: DVec3,
    halves: Vec<Distances>,
    faces: Vec<Face>,
}

impl Distances {
    pub fn to(faces: &[Face]) -> Self {
        let corners = faces.as_flattened().iter().copied().map(vector);
        let (low, high) =
            corners.fold((DVec3::MAX, DVec3::MIN), |(low, high), corner| (low.min(corner), high.max(corner)));
        let mut faces = faces.to_vec();
        if faces.len() <= 4 {
            return Self { low, high, halves: Vec::new(), faces };
        }
        let (axis, middle) = ((high - low).max_position(), faces.len() / 2);
        faces.select_nth_unstable_by_key(middle, |face| face[0][axis]);
        Self { low, high, halves: vec![Self::to(&faces[..middle]), Self::to(&faces[middle..])], faces: Vec::new() }
    }

    pub fn from(&self, point: DVec3) -> f64 {
        self.nearer(point, f64::INFINITY)
    }

    pub fn farthest(&self, faces: &[Face]) -> f64 {
        let mut corners = faces.as_flattened().to_vec();
        corners.sort_unstable();
        corners.dedup();
        corners.into_iter().map(|corner| self.from(vector(corner))).fold(0.0, f64::max)
    }

    /// Like `farthest`, from points all over each face.
    pub fn farthest_within(&self, faces: &[Face]) -> f64 {
        let shares =
            (0..=5).flat_map(|u| (0..=5 - u).map(move |v| [u, v, 5 - u - v].map(|fifths| f64::from(fifths) / 5.0)));
        let points = shares
            .flat_map(|[u, v, w]| faces.iter().map(move |&[a, b, c]| vector(a) * u + vector(b) * v + vector(c) * w));
        points.map(|point| self.from(point)).fold(0.0, f64::max)
    }

    fn nearer(&self, point: DVec3, best: f64) -> f64 {
        let gap = |node: &Self| point.distance(point.clamp(node.low, node.high));
        if gap(self) >= best {
            return best;
        }
        match &self.halves[..] {
            [one, other] if gap(one) < gap(other) => other.nearer(point, one.nearer(point, best)),
            [one, other] => one.nearer(point, other.nearer(point, best)),
            _ => self.faces.iter().map(|&face| to_triangle(point, face)).fold(best, f64::min),
        }
    }
}
