//! Simplifies one patch by quadric edge collapse, keeps the vertices that it shares with other patches, and measures
//! how far the result lies from the source. `docs/simplifier.md` describes the method.
//!
//! ```
//! use patchtree_patch::MeshPatch;
//! use patchtree_simplify::{Input, Options, Simplified, Simplifier};
//!
//! // A flat square of four triangles round a needless centre.
//! let positions = vec![[0, 0, 0], [100, 0, 0], [100, 100, 0], [0, 100, 0], [50, 50, 0]];
//! let mesh = MeshPatch::new(positions, vec![[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]);
//! let input = Input { mesh: &mesh, normal_bits: 8, locked: &[], witnesses: &[] };
//! let mut halved = Simplified::default();
//! Simplifier::new().simplify(&input, &Options::new(2), &mut halved)?;
//! assert_eq!(halved.mesh.triangles.len(), 2);
//! assert!(halved.geometric_error < 0.01);
//! # Ok::<(), patchtree_simplify::Error>(())
//! ```

mod fans;
mod input;
mod lattice;
mod measure;
mod nearest;
mod occupancy;
mod output;
mod quadric;
mod reduce;
mod sequence;
mod surface;
mod table;
mod vec3x4;

pub use input::{Error, Input, Options};
pub use measure::Witnesses;
pub use output::{Collapse, Simplified};
pub use sequence::{Order, collapse_sequence};

/// The simplifier's working memory. Keep one for each thread; a result never depends on earlier calls.
#[derive(Default)]
pub struct Simplifier {
    surface: surface::Surface,
    reducer: reduce::Reducer,
    assembler: output::Assembler,
    measurer: measure::ErrorMeasurer,
}

impl Simplifier {
    /// Reserves about 10 MiB, and touches only as much as its patches need.
    pub fn new() -> Self {
        Self::default()
    }

    /// Replaces the contents of `out` with a coarser version of the patch.
    ///
    /// Any triangles will do: open, non-manifold, repeated, degenerate or wound at random.
    ///
    /// # Errors
    /// When the lists in `input` disagree in length, are too long for a patch, or name a vertex that does not exist.
    pub fn simplify(&mut self, input: &Input<'_>, options: &Options, out: &mut Simplified) -> Result<(), Error> {
        self.simplify_posed(input, &[], options, out)
    }

    /// As [`simplify`](Self::simplify), but chooses collapses as if each vertex lay at its position plus its offset, so
    /// that a surface keeps the triangles that it needs to bend. The result and its error are at rest.
    ///
    /// Offsets are in grid steps, and below 2^28. They count only where vertices may not move.
    pub fn simplify_posed(
        &mut self,
        input: &Input<'_>,
        offsets: &[[i32; 3]],
        options: &Options,
        out: &mut Simplified,
    ) -> Result<(), Error> {
        input.check()?;
        self.surface.load(input);
        let offsets = if options.move_vertices { &[] } else { offsets };
        self.surface.displace(offsets, 1);
        let rim_error = self.reducer.reduce(&mut self.surface, input.mesh, options);
        self.surface.displace(offsets, -1);
        self.assembler.assemble(&mut self.surface, input, options, out);
        self.measurer.measure(&self.surface, &self.assembler, input, out);
        out.geometric_error = out.geometric_error.max(rim_error * self.surface.lattice.step());
        Ok(())
    }
}

/// Makes a reused list hold `length` copies of `value`.
fn refill<T: Clone>(list: &mut Vec<T>, length: usize, value: T) {
    list.clear();
    list.resize(length, value);
}
