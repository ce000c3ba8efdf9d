//! Models that came as longitude and latitude, which the baker converted to a local frame.

use patchtree::format::Geographic;
use patchtree::{Bounds, Header};
use patchtree_mesh_io::{Crs, Lattice, LocalFrame, WriteOptions};

pub(crate) struct Degrees<'a> {
    header: &'a Header,
    source: &'a Geographic,
    pub frame: LocalFrame,
}

impl<'a> Degrees<'a> {
    /// None for any other model.
    pub fn of(header: &'a Header) -> Option<Self> {
        let source = header.geographic.as_ref()?;
        let crs = source.crs.as_deref().and_then(Crs::parse);
        Some(Self { header, source, frame: LocalFrame::parse(header.crs.as_deref()?, crs.as_ref())? })
    }

    /// Makes `options` describe the points that [`restore`](Self::restore) gives.
    pub fn describe(&self, options: &mut WriteOptions) {
        let Bounds { min, max } = self.source.bounds;
        options.crs.clone_from(&self.source.crs);
        options.bounds = [min, max];
        options.lattice = Some(match self.source.lattice {
            Some([scale, offset]) => Lattice { scale, offset },
            None => self.decimal_lattice(),
        });
    }

    /// Powers of ten that are finer than the model's grid, as far as 32 bits reach.
    fn decimal_lattice(&self) -> Lattice {
        let Bounds { min, max } = self.source.bounds;
        let lengths = self.frame.least_unit_lengths([min, max]);
        let scale = [0, 1, 2].map(|axis| {
            let wanted = (self.header.grid.step[axis] / lengths[axis] / 2.0).log10().floor();
            let finest = ((max[axis] - min[axis] + 1.0) / f64::from(i32::MAX)).log10().ceil();
            10f64.powi(wanted.max(finest) as i32)
        });
        Lattice { scale, offset: min.map(f64::floor) }
    }

    /// Converts the source's coordinates to positions in the frame, as the bake did. Any off the globe stay.
    pub fn convert(&self, positions: &mut [[f64; 3]]) {
        for position in positions {
            *position = self.frame.to_local(*position).unwrap_or(*position);
        }
    }

    /// Converts positions in the frame back to the source's coordinates.
    pub fn restore(&self, positions: &mut [[f64; 3]]) {
        let middle = self.source.bounds.centre()[0];
        for position in positions {
            *position = self.frame.to_source(*position, middle);
        }
    }
}
