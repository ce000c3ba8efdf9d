//! One header for the points of several files.
//!
//! The point format and the extra fields grow to hold every file's. Anything else stays only if all files agree on it,
//! since what describes one tile would misdescribe the whole.

use super::LasRecords;
use crate::las::extra_bytes::{self, Descriptor};
use crate::las::header::{at, encoding, unsigned};
use crate::las::layout::{self, LONGEST_RECORD, RECORD_SIZES, contents, put_text};
use crate::las::records::{Content, Position, Record};

impl LasRecords {
    /// Makes these suit the points of another file as well, which must be in the same reference system. Returns what
    /// has to be left out for that, as noun phrases.
    pub fn merge(&mut self, other: &Self) -> Vec<String> {
        let mut left_out = Vec::new();
        self.merge_identifiers(other, &mut left_out);
        self.merge_time(other, &mut left_out);
        self.merge_system(other);
        self.merge_records(other, &mut left_out);
        self.merge_fields(other, &mut left_out);
        self.require_version(other.header[at::MINOR_VERSION]);
        self.points = self.points.saturating_add(other.points);
        if self.points > u32::MAX.into() {
            self.require_version(4);
        }
        left_out
    }

    fn merge_identifiers(&mut self, other: &Self, left_out: &mut Vec<String>) {
        // The specification names the system of a merged file.
        let fields = [(at::FILE_SOURCE, ""), (at::PROJECT, ""), (at::SYSTEM, "MERGE"), (at::SOFTWARE, "patchtree")];
        let mut differs = self.header[at::DATE] != other.header[at::DATE];
        for (range, stand_in) in fields {
            if self.header[range.clone()] != other.header[range.clone()] {
                put_text(&mut self.header[range], stand_in);
                differs = true;
            }
        }
        // The year is the upper half.
        let date = |header: &[u8]| unsigned(header, at::DATE.start, at::DATE.len());
        if date(&other.header) > date(&self.header) {
            self.header[at::DATE].copy_from_slice(&other.header[at::DATE]);
        }
        for (own, others) in
            [(&mut self.after_header, &other.after_header), (&mut self.before_points, &other.before_points)]
        {
            if own != others {
                *own = Content::Held(Vec::new());
                differs = true;
            }
        }
        if differs {
            left_out.push("LAS identifiers and dates that differ between the inputs".into());
        }
        self.header[at::ENCODING] |= other.header[at::ENCODING] & encoding::SYNTHETIC_RETURNS;
    }

    fn merge_time(&mut self, other: &Self, left_out: &mut Vec<String>) {
        let is_standard = |file: &Self| {
            (contents::of(file.format) & contents::TIME != 0).then(|| file.has_encoding(encoding::STANDARD_TIME))
        };
        match (is_standard(self), is_standard(other)) {
            (None, Some(others)) => self.set_encoding(encoding::STANDARD_TIME, others),
            (Some(own), Some(others)) if own != others => {
                self.set_encoding(encoding::STANDARD_TIME, true);
                left_out.push("which inputs count GPS time from the start of a week".into());
            }
            _ => {}
        }
    }

    /// One file's records of the system are taken whole. Formats 6 to 10 must have those that are in WKT.
    fn merge_system(&mut self, other: &Self) {
        let rank = |file: &Self| (file.crs.is_some(), file.has_encoding(encoding::WKT));
        if rank(other) > rank(self) {
            self.records.retain(|record| !record.states_system());
            self.records.extend(other.records.iter().filter(|record| record.states_system()).cloned());
            self.set_encoding(encoding::WKT, other.has_encoding(encoding::WKT));
            self.crs.clone_from(&other.crs);
        }
    }

    fn merge_records(&mut self, other: &Self, left_out: &mut Vec<String>) {
        let is_lacked_by = |record: &Record, file: &[Record]| {
            let is_merged_apart = record.states_system() || record.is(extra_bytes::RECORD);
            !is_merged_apart && !file.iter().any(|each| each.says_the_same_as(record))
        };
        let mut lost: Vec<Record> =
            self.records.extract_if(.., |record| is_lacked_by(record, &other.records)).collect();
        lost.extend(other.records.iter().filter(|record| is_lacked_by(record, &self.records)).cloned());
        for record in lost {
            let owner = record.owner();
            left_out.push(match record.position {
                Position::Waveforms => "the waveforms of several inputs".into(),
                _ => format!("LAS records of \"{}\" that differ between the inputs", owner.escape_debug()),
            });
        }
        let has_waveforms = self.records.iter().any(|record| record.position == Position::Waveforms);
        self.set_encoding(encoding::WAVEFORMS_INSIDE, has_waveforms);
    }

    /// The descriptors that the point records have bytes for.
    fn descriptors_in_use(&self) -> Vec<Descriptor> {
        let extras = extra_bytes::extras(self.format, self.record_size, &self.descriptors);
        extras.into_iter().filter_map(|extra| extra.descriptor).collect()
    }

    /// A field that loses its descriptor here is still written, with its values as they were read.
    fn merge_fields(&mut self, other: &Self, left_out: &mut Vec<String>) {
        let mut descriptors = self.descriptors_in_use();
        let others = other.descriptors_in_use();
        if self.format == other.format && self.record_size == other.record_size && descriptors == others {
            return;
        }
        for descriptor in others {
            let name = descriptor.name();
            match descriptors.iter().position(|known| known.name() == name) {
                Some(place) if descriptors[place].means_the_same_as(&descriptor) => {}
                Some(place) => {
                    descriptors.remove(place);
                    let shown = name.escape_debug();
                    left_out.push(format!("the inputs' differing descriptions of the extra field \"{shown}\""));
                    self.disputed_names.push(name);
                }
                None if self.disputed_names.contains(&name) => {}
                None => descriptors.push(descriptor),
            }
        }
        self.set_format(layout::format_with(contents::of(self.format) | contents::of(other.format)));
        let extra_size: usize = descriptors.iter().filter_map(Descriptor::size).sum();
        self.record_size = LONGEST_RECORD.min(RECORD_SIZES[usize::from(self.format)] + extra_size);
        self.set_descriptors(descriptors.into_iter().map(Descriptor::without_extremes).collect());
    }
}
