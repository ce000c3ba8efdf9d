//! Meshes to encode, and a plain decoder to check against.

use std::f64::consts::TAU;

use patchtree_progressive::{Mesh, Split, Stream, Table};

pub const OCTAHEDRON: [[u32; 3]; 8] =
    [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 1], [5, 2, 1], [5, 3, 2], [5, 4, 3], [5, 1, 4]];

/// A bumpy torus, or with `closed` off a sheet cut from one.
pub fn torus(side: u32, closed: bool) -> Mesh {
    let point = |number: u32| {
        let [u, v] = [number % side, number / side].map(|step| TAU * f64::from(step) / f64::from(side));
        let radius = 1.0 + 0.2 * (3.0 * u).sin();
        [(3.0 + radius * v.cos()) * u.cos(), (3.0 + radius * v.cos()) * u.sin(), radius * v.sin()]
    };
    let cells = if closed { side } else { side - 1 };
    let triangles = (0..cells * cells).flat_map(|cell| {
        let at = |right: u32, up: u32| (cell % cells + right) % side + (cell / cells + up) % side * side;
        [[at(0, 0), at(1, 0), at(1, 1)], [at(0, 0), at(1, 1), at(0, 1)]]
    });
    Mesh::new(&(0..side * side).map(point).collect::<Vec<_>>(), triangles.collect())
}

/// Two cones on one rim, so that the tips have `segments` neighbours.
pub fn spindle(segments: u32) -> Mesh {
    let rim = (0..segments).map(|step| TAU * f64::from(step) / f64::from(segments)).map(|a| [a.cos(), a.sin(), 0.0]);
    let positions: Vec<_> = rim.chain([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]]).collect();
    let sides = (0..segments).flat_map(|a| [[a, (a + 1) % segments, segments], [(a + 1) % segments, a, segments + 1]]);
    Mesh::new(&positions, sides.collect())
}

/// Adds an attribute of each type, with values that differ from row to row and reach the ends of their ranges.
pub fn add_every_type(table: &mut Table) {
    let bits =
        |components: usize| (0..(table.rows() * components) as u64).map(|n| n.wrapping_mul(0x9E37_79B9_7F4A_7C15));
    let (one, two): (Vec<u64>, Vec<u64>) = (bits(1).collect(), bits(2).collect());
    fn each<T>(bits: &[u64], convert: impl Fn(u64) -> T) -> Vec<T> {
        bits.iter().copied().map(convert).collect()
    }
    table.add("a", 1, &each(&one, |n| n as u8)).unwrap();
    table.add("b \"quoted\\\" }", 2, &each(&two, |n| n as u16)).unwrap();
    table.add("c", 1, &each(&one, |n| n as u32)).unwrap();
    table.add("d", 2, &each(&two, |n| n as i8)).unwrap();
    table.add("e", 1, &each(&one, |n| n as i16)).unwrap();
    table.add("f", 2, &each(&two, |n| n as i32)).unwrap();
    // One exponent bit is cleared to keep them finite, and the first of each is minus zero.
    table.add("g", 1, &each(&one, |n| -f32::from_bits(n as u32 & !(1 << 23)))).unwrap();
    table.add("h", 2, &each(&two, |n| -f64::from_bits(n & !(1 << 52)))).unwrap();
}

/// The mesh with its numbering taken away: the sorted records of its vertices, and of its faces with their corners.
pub fn contents(mesh: &Mesh) -> [Vec<Vec<u8>>; 2] {
    let face = |(row, &[a, b, c]): (usize, &[u32; 3])| {
        let turns =
            [[a, b, c], [b, c, a], [c, a, b]].map(|turn| turn.map(|v| mesh.vertices.record(v as usize)).concat());
        [turns.iter().min().unwrap(), mesh.faces.record(row)].concat()
    };
    let vertices = (0..mesh.vertices.rows()).map(|row| mesh.vertices.record(row).to_vec()).collect();
    let mut lists: [Vec<_>; 2] = [vertices, mesh.triangles.iter().enumerate().map(face).collect()];
    lists.iter_mut().for_each(|list| list.sort());
    lists
}

/// Applies a split by searching all the triangles, and returns the size of the ring.
fn split_plainly(triangles: &mut Vec<[u32; 3]>, Split { vertex, left, right }: Split, new: u32) -> usize {
    let mut faces = Vec::new();
    for (face, triangle) in triangles.iter().enumerate() {
        let corners = (0..3).filter(|&corner| triangle[corner] == vertex);
        faces.extend(corners.map(|corner| (triangle[(corner + 2) % 3], triangle[(corner + 1) % 3], face, corner)));
    }
    let mut ring = vec![*faces.iter().min().unwrap()];
    while ring[ring.len() - 1].1 != ring[0].0 {
        ring.push(*faces.iter().find(|face| face.0 == ring[ring.len() - 1].1).unwrap());
    }
    assert_eq!(ring.len(), faces.len(), "the faces are not one fan");
    let (left, right) = (usize::from(left), usize::from(right));
    for &(.., face, corner) in ring.iter().cycle().skip(left).take((right + ring.len() - left) % ring.len()) {
        triangles[face][corner] = new;
    }
    triangles.extend([[ring[left].0, vertex, new], [ring[right].0, new, vertex]]);
    ring.len()
}

/// Checks every step forwards and back against the plain decoder, and that no split vertex has over 15 neighbours.
pub fn assert_follows_the_rule(stream: &mut Stream) {
    stream.seek(0).unwrap();
    let mut steps = vec![stream.triangles().to_vec()];
    for (number, split) in stream.splits().to_vec().into_iter().enumerate() {
        let mut triangles = steps[number].clone();
        assert!(split_plainly(&mut triangles, split, stream.vertex_count() as u32) <= 15);
        stream.seek(number + 1).unwrap();
        assert_eq!(stream.triangles(), triangles);
        steps.push(triangles);
    }
    for (count, triangles) in steps.iter().enumerate().rev() {
        stream.seek(count).unwrap();
        assert_eq!(stream.triangles(), triangles);
    }
    stream.seek(usize::MAX).unwrap();
}
