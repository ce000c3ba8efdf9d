//! Cameras.

use std::mem::MaybeUninit;

use patchtree::Camera;

use crate::{PatchtreeStatus, array, guard, required};

/// A point of view. Any projection will do: perspective or orthographic, of either handedness, with any depth range.
#[repr(C)]
pub struct PatchtreeCamera {
    /// The view matrix.
    pub view_from_world: [f64; 16],
    /// The projection matrix.
    pub clip_from_view: [f64; 16],
    /// Width and height in pixels.
    pub viewport: [u32; 2],
}

impl From<&PatchtreeCamera> for Camera {
    fn from(camera: &PatchtreeCamera) -> Self {
        Self::new(camera.view_from_world, camera.clip_from_view, camera.viewport)
    }
}

/// Writes the 16 floats of the matrix for a shader that is given an upload's positions, from an instance's 16 doubles
/// and the upload's origin. It works in doubles, so that large coordinates cancel before anything is rounded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn patchtree_clip_from_local(
    camera: Option<&PatchtreeCamera>,
    world_from_model: *const f64,
    origin: *const f64,
    out: *mut f32,
) -> PatchtreeStatus {
    guard(|| {
        // SAFETY: the three arrays have the lengths that are documented.
        let (placed, origin, out) = unsafe {
            (
                fixed(world_from_model, "world_from_model")?,
                fixed(origin, "origin")?,
                out.cast::<MaybeUninit<[f32; 16]>>().as_mut(),
            )
        };
        required(out, "out")?.write(Camera::from(required(camera, "camera")?).clip_from_local(&placed, origin));
        Ok(())
    })
}

/// A vector or a matrix, which C passes as a pointer to its first number.
pub(crate) unsafe fn fixed<const N: usize>(numbers: *const f64, name: &str) -> patchtree::Result<[f64; N]> {
    // SAFETY: the caller passes N numbers.
    Ok(unsafe { array(numbers.cast::<[f64; N]>(), 1, name) }?[0])
}
