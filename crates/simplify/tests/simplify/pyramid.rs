//! A small baker: partitions a mesh level by level, halves each patch and selects cuts by error.

use std::collections::HashMap;

use patchtree_patch::MeshPatch;
use patchtree_simplify::{Input, Options, Simplified, Simplifier, Witnesses};

pub type Position = [u32; 3];
pub type Face = [Position; 3];

#[derive(Clone, Copy)]
struct Tagged {
    face: Face,
    witnesses: Witnesses,
    child: Option<usize>,
}

struct Patch {
    triangles: Vec<Tagged>,
    error: f32,
}

pub struct Pyramid {
    /// Finest first; the last is the root.
    patches: Vec<Patch>,
    /// Triangles and largest error of each level above the source.
    pub levels: Vec<(usize, f32)>,
}

pub fn faces_of(mesh: &MeshPatch) -> Vec<Face> {
    mesh.triangles.iter().map(|triangle| triangle.map(|vertex| mesh.positions[usize::from(vertex)])).collect()
}

pub fn weld(faces: impl IntoIterator<Item = Face>) -> MeshPatch {
    let mut mesh = MeshPatch::default();
    let mut numbers = HashMap::new();
    for face in faces {
        let triangle = face.map(|position| {
            *numbers.entry(position).or_insert_with(|| {
                mesh.positions.push(position);
                (mesh.positions.len() - 1) as u16
            })
        });
        mesh.triangles.push(triangle);
    }
    mesh
}

fn partition(mut triangles: Vec<Tagged>, most: usize, ratio: f64, leaves: &mut Vec<Vec<Tagged>>) {
    if triangles.len() <= most {
        return leaves.push(triangles);
    }
    // Needles go by their short sides, and the cut runs where it crosses fewest triangles.
    let centre = |triangle: &Tagged, axis: usize| {
        let [a, b, c] = triangle.face;
        let length =
            |ends: &[Position; 2]| (0..3).map(|axis| u64::from(ends[0][axis].abs_diff(ends[1][axis]))).sum::<u64>();
        let [from, to] = [[a, b], [b, c], [c, a]].into_iter().min_by_key(length).unwrap();
        u64::from(from[axis]) + u64::from(to[axis])
    };
    let crossings = |&axis: &usize| {
        let mut centres: Vec<_> = triangles.iter().map(|triangle| centre(triangle, axis)).collect();
        let plane = *centres.select_nth_unstable((triangles.len() as f64 * ratio) as usize).1;
        let sides = |triangle: &Tagged| triangle.face.map(|corner| (2 * u64::from(corner[axis])).cmp(&plane) as i32);
        triangles.iter().filter(|triangle| sides(triangle).iter().sum::<i32>().abs() < 3).count()
    };
    let axis = (0..3).min_by_key(crossings).unwrap();
    triangles.sort_by_cached_key(|triangle| centre(triangle, axis));
    let rest = triangles.split_off((triangles.len() as f64 * ratio) as usize);
    partition(triangles, most, ratio, leaves);
    partition(rest, most, ratio, leaves);
}

impl Pyramid {
    pub fn bake(faces: &[Face], patch_size: usize) -> Self {
        let mut simplifier = Simplifier::new();
        Self::bake_with(faces, patch_size, |input, options, out| simplifier.simplify(input, options, out).unwrap())
    }

    pub fn bake_with(
        faces: &[Face],
        patch_size: usize,
        mut halve: impl FnMut(&Input, &Options, &mut Simplified),
    ) -> Self {
        let mut pyramid = Self { patches: Vec::new(), levels: Vec::new() };
        let mut level: Vec<_> =
            faces.iter().map(|&face| Tagged { face, witnesses: Witnesses::default(), child: None }).collect();
        let mut out = Simplified::default();
        while level.len() > patch_size.min(1024) {
            assert!(pyramid.levels.len() < 24, "stalled at {} triangles", level.len());
            let mut leaves = Vec::new();
            let stalled = matches!(pyramid.levels[..], [.., (before, _), (now, _)] if now > before * 3 / 4);
            let most = if stalled { patch_size } else { patch_size.min((level.len() / 8).max(1024)) };
            partition(std::mem::take(&mut level), most, [0.4, 0.6][pyramid.levels.len() % 2], &mut leaves);
            let meshes: Vec<_> = leaves.iter().map(|leaf| weld(leaf.iter().map(|triangle| triangle.face))).collect();
            let mut users = HashMap::<Position, u32>::new();
            meshes
                .iter()
                .flat_map(|mesh| &mesh.positions)
                .for_each(|&position| *users.entry(position).or_default() += 1);
            let mut level_error = 0f32;
            for (triangles, mesh) in leaves.into_iter().zip(&meshes) {
                let locked: Vec<_> = mesh.positions.iter().map(|position| users[position] > 1).collect();
                let witnesses: Vec<_> = triangles.iter().map(|triangle| triangle.witnesses).collect();
                let input = Input { mesh, normal_bits: 8, locked: &locked, witnesses: &witnesses };
                halve(&input, &Options::new(triangles.len() / 2), &mut out);
                let child = Some(pyramid.patches.len());
                let halved = faces_of(&out.mesh).into_iter().zip(&out.witnesses);
                level.extend(halved.map(|(face, &witnesses)| Tagged { face, witnesses, child }));
                let children = triangles.iter().filter_map(|triangle| triangle.child);
                let error = children.map(|child| pyramid.patches[child].error).fold(out.geometric_error, f32::max);
                level_error = level_error.max(error);
                pyramid.patches.push(Patch { triangles, error });
            }
            pyramid.levels.push((level.len(), level_error));
        }
        pyramid.patches.push(Patch { triangles: level, error: f32::INFINITY });
        pyramid
    }

    /// The coarsest cut whose stated error is at most `error`.
    pub fn cut(&self, error: f32) -> Vec<Face> {
        let members = self.patches.iter().filter(|patch| patch.error > error);
        let drawn = |triangle: &&Tagged| triangle.child.is_none_or(|child| self.patches[child].error <= error);
        members.flat_map(|patch| &patch.triangles).filter(drawn).map(|triangle| triangle.face).collect()
    }

    /// The errors at which the cut changes, rising.
    pub fn errors(&self) -> Vec<f32> {
        let mut errors: Vec<_> =
            self.patches.iter().map(|patch| patch.error).filter(|error| error.is_finite()).collect();
        errors.sort_by(f32::total_cmp);
        errors.dedup();
        errors
    }
}
