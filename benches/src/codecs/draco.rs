//! Draco as an entrant. It is timed to its own mesh object, without a copy out of it.

use std::collections::HashMap;
use std::ffi::{CStr, c_char, c_int};

use anyhow::{Result, ensure};
use patchtree_patch::MeshPatch;

use super::check::{Corner, Triangle, corner_of, same_triangles, triangles_of};
use crate::race::Entrant;
use crate::report::Row;
use crate::subject::{Patches, Settings};

/// Draco takes positions as floats, and rounds them in floats, which is exact up to here.
const MOST_BITS: u8 = 22;

/// Its best compression (`-cl 10`), and its command's default (`-cl 7`), which decodes faster.
const SMALLEST: c_int = 0;
const DEFAULT: c_int = 3;

unsafe extern "C" {
    fn shim_draco_version() -> *const c_char;
    fn shim_draco_encode(
        vertices: *const Corner,
        vertex_count: u32,
        indices: *const [u32; 3],
        triangle_count: usize,
        attributes: bool,
        bits: c_int,
        speed: c_int,
        out: *mut u8,
        capacity: usize,
    ) -> usize;
    fn shim_draco_decode(coded: *const u8, length: usize, out: *mut Triangle, capacity: usize) -> usize;
}

/// Welds the patches into one mesh and encodes it.
fn encode(patches: &[&MeshPatch], settings: Settings, speed: c_int) -> Result<Vec<u8>> {
    let (mut numbers, mut vertices, mut triangles) = (HashMap::new(), Vec::new(), Vec::new());
    for patch in patches {
        let mut number = |vertex: usize| {
            let corner = corner_of(patch, vertex);
            *numbers.entry((corner.position, corner.colour, corner.normal.map(f32::to_bits))).or_insert_with(|| {
                vertices.push(corner);
                vertices.len() as u32 - 1
            })
        };
        let numbers: Vec<u32> = (0..patch.positions.len()).map(&mut number).collect();
        triangles.extend(patch.triangles.iter().map(|corners| corners.map(|vertex| numbers[usize::from(vertex)])));
    }
    let mut coded = vec![0; 65_536 + 64 * triangles.len()];
    // SAFETY: each pointer goes with its own vector's length, and every index is below the number of vertices.
    let length = unsafe {
        shim_draco_encode(
            vertices.as_ptr(),
            vertices.len() as u32,
            triangles.as_ptr(),
            triangles.len(),
            settings.attributes,
            settings.bits.into(),
            speed,
            coded.as_mut_ptr(),
            coded.len(),
        )
    };
    ensure!(length > 0, "Draco could not encode a mesh");
    Ok(coded[..length].to_vec())
}

fn decode(coded: &[u8], out: &mut [Triangle]) -> usize {
    // SAFETY: each pointer goes with its own slice's length.
    unsafe { shim_draco_decode(coded.as_ptr(), coded.len(), out.as_mut_ptr(), out.len()) }
}

fn entrant<'a>(patches: &Patches, name: &str, patches_a_mesh: usize, speed: c_int) -> Result<Entrant<'a>> {
    let mut payloads = Vec::new();
    for meshes in patches.meshes().collect::<Vec<_>>().chunks(patches_a_mesh) {
        let payload = encode(meshes, patches.subject.settings, speed)?;
        let expected: Vec<Triangle> = meshes.iter().flat_map(|mesh| triangles_of(mesh)).collect();
        let mut found = vec![Triangle::default(); expected.len()];
        ensure!(decode(&payload, &mut found) == found.len(), "{name} decoded another number of triangles");
        same_triangles(name, expected, found)?;
        payloads.push(payload);
    }
    // SAFETY: the shim gives a static C string.
    let version = unsafe { CStr::from_ptr(shim_draco_version()) }.to_string_lossy();
    let size = Some(patches.subject.bits_a_vertex(payloads.iter().map(Vec::len).sum()));
    let pass = move || payloads.iter().for_each(|payload| assert!(decode(payload, &mut []) > 0));
    Ok(Entrant { row: Row { size, ..Row::new(name, version) }, items: patches.triangles(), pass: Box::new(pass) })
}

pub(crate) fn entrants<'a>(patches: &Patches) -> Result<Vec<Entrant<'a>>> {
    if patches.subject.settings.bits > MOST_BITS {
        eprintln!("left out: Draco, which cannot hold more than {MOST_BITS} bits exactly");
        return Ok(Vec::new());
    }
    let settings = [
        ("Draco -cl 7", 1, DEFAULT),
        ("Draco -cl 10", 1, SMALLEST),
        ("Draco -cl 10, whole mesh", usize::MAX, SMALLEST),
    ];
    settings.into_iter().map(|(name, patches_a_mesh, speed)| entrant(patches, name, patches_a_mesh, speed)).collect()
}
