//! Warnings about inputs that can be merged, but do not quite agree. Each names the first input of either kind.

use crate::Warning;
use crate::source::Probe;

/// `whites` has, for each input that is LAS with colours, the value to which they run.
pub(super) fn of_colours(probes: &[Probe], whites: &[Option<u16>]) -> Option<Warning> {
    let first_with = |white: u16| probes.iter().zip(whites).find(|(_, own)| **own == Some(white));
    let (narrow, _) = first_with(u8::MAX.into())?;
    let (wide, _) = first_with(u16::MAX)?;
    let message = format!(
        "its colours have 8 bits, but those of {} have 16; the model shows both rightly, but an extracted LAS file \
         keeps each point's own values, so this input will look nearly black there",
        wide.name
    );
    Some(Warning::new(message).about(&narrow.name))
}

pub(super) fn of_systems(probes: &[Probe]) -> Option<Warning> {
    let placed = probes.iter().find(|probe| probe.crs.is_some())?;
    let unplaced = probes.iter().find(|probe| probe.crs.is_none())?;
    let message = format!("it names no reference system, so it was taken to be in that of {}", placed.name);
    Some(Warning::new(message).about(&unplaced.name))
}
