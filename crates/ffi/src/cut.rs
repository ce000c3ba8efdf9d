//! One cut, without streaming.

use std::mem::MaybeUninit;

use patchtree::{Cut, CutBuffers, Model, Selection};

use crate::{PatchtreeCamera, PatchtreeModel, PatchtreeStatus, create, free, guard, invalid, required, unused};

/// Which cut to choose. Refinement stops at whichever limit comes first. All zeros gives full detail.
#[repr(C)]
pub struct PatchtreeSelection<'a> {
    /// The most triangles or points, or 0 for no limit. The root is chosen even if it has more.
    pub max_primitives: u64,
    /// The geometric error that is good enough, in model units, or 0.
    pub error: f64,
    /// A camera in the source's coordinates, or null.
    pub camera: Option<&'a PatchtreeCamera>,
    /// With a camera, the error that is good enough, in pixels.
    pub pixel_error: f64,
    /// With a camera, whether to coarsen what is out of view instead of dropping it.
    pub keep_out_of_view: bool,
    /// Room for later fields. It must be zero.
    pub reserved: [u64; 8],
}

/// A chosen set of patches.
pub struct PatchtreeCut {
    model: Model,
    cut: Cut,
}

/// How large a cut is.
#[repr(C)]
pub struct PatchtreeCutInfo {
    /// Vertices that decoding it writes.
    pub vertices: u64,
    /// Triangles or points.
    pub primitives: u64,
    /// How far it may lie from the source, in model units.
    pub error: f32,
    /// Room for later fields.
    pub reserved: [u64; 2],
}

/// Where to decode a cut. Any array may be null.
#[repr(C)]
pub struct PatchtreeCutBuffers {
    /// The point, in the source's coordinates, that positions are to be relative to.
    pub origin: [f64; 3],
    /// Three for each vertex.
    pub positions: *mut f32,
    /// Three for each vertex, if the model has normals.
    pub normals: *mut f32,
    /// Four for each vertex (sRGB and alpha), if the model has colours.
    pub colours: *mut u8,
    /// Three for each triangle.
    pub indices: *mut u32,
    /// How many vertices there is room for.
    pub vertex_capacity: usize,
    /// How many triangles there is room for.
    pub triangle_capacity: usize,
    /// Room for later fields. It must be zero.
    pub reserved: [u64; 4],
}

/// Chooses a cut. This waits for the pages of the index that it needs.
#[unsafe(no_mangle)]
pub extern "C" fn patchtree_select(
    model: Option<&PatchtreeModel>,
    selection: Option<&PatchtreeSelection>,
    out: Option<&mut MaybeUninit<*mut PatchtreeCut>>,
) -> PatchtreeStatus {
    create(out, || {
        let (model, given) = (required(model, "model")?.model.clone(), required(selection, "selection")?);
        unused(&given.reserved, "the selection")?;
        let mut selection =
            given.camera.map_or(Selection::finest(), |camera| Selection::camera(camera.into(), given.pixel_error));
        if given.max_primitives != 0 {
            selection = selection.with_budget(given.max_primitives);
        }
        if given.error != 0.0 {
            selection = selection.with_error(given.error);
        }
        if given.keep_out_of_view {
            selection = selection.keep_out_of_view();
        }
        Ok(PatchtreeCut { cut: model.select(&selection)?, model })
    })
}

/// Frees a cut.
#[unsafe(no_mangle)]
pub extern "C" fn patchtree_cut_free(cut: Option<Box<PatchtreeCut>>) {
    free(cut);
}

/// Gives a cut's size.
#[unsafe(no_mangle)]
pub extern "C" fn patchtree_cut_info(
    cut: Option<&PatchtreeCut>,
    out: Option<&mut MaybeUninit<PatchtreeCutInfo>>,
) -> PatchtreeStatus {
    guard(|| {
        let cut = &required(cut, "cut")?.cut;
        required(out, "out")?.write(PatchtreeCutInfo {
            vertices: cut.vertices(),
            primitives: cut.primitives(),
            error: cut.error(),
            reserved: [0; 2],
        });
        Ok(())
    })
}

/// Decodes a cut in parallel, as one indexed mesh. The arrays must not overlap. After a failure they hold nothing of use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn patchtree_cut_decode(
    cut: Option<&PatchtreeCut>,
    buffers: Option<&PatchtreeCutBuffers>,
) -> PatchtreeStatus {
    guard(|| {
        let (PatchtreeCut { model, cut }, given) = (required(cut, "cut")?, required(buffers, "buffers")?);
        unused(&given.reserved, "the buffers")?;
        let (vertices, triangles) =
            ((cut.vertices(), given.vertex_capacity), (cut.primitives(), given.triangle_capacity));
        let mut buffers = CutBuffers::default();
        // SAFETY: each array has the capacity given, and they are distinct.
        unsafe {
            buffers.positions = writable(given.positions, vertices, "positions")?;
            buffers.normals = writable(given.normals, vertices, "normals")?;
            buffers.colours = writable(given.colours, vertices, "colours")?;
            buffers.triangles = writable(given.indices, triangles, "triangles")?;
        }
        model.decode_cut(cut, given.origin, buffers)
    })
}

/// The first `needed` items of an array of plain numbers, or none if it is null.
unsafe fn writable<'a, T, const N: usize>(
    numbers: *mut T,
    (needed, capacity): (u64, usize),
    name: &str,
) -> patchtree::Result<&'a mut [[T; N]]> {
    if numbers.is_null() {
        return Ok(&mut []);
    }
    if needed > capacity as u64 {
        return Err(invalid(format!("the cut has {needed} {name}, but there is room for {capacity}")));
    }
    let items = numbers.cast::<[T; N]>();
    // SAFETY: the array holds `needed` items. They are zeroed first, since C may pass memory that was never written.
    unsafe {
        items.write_bytes(0, needed as usize);
        Ok(std::slice::from_raw_parts_mut(items, needed as usize))
    }
}
