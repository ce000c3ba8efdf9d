//! The records that hold a LAS file's reference system: WKT, or GeoTIFF's keys.

use crate::crs::keys::{DIRECTORY_TAG, DOUBLES_TAG, GeoKeys, TEXTS_TAG, Tags};
use crate::{Crs, crs};

pub(super) const PROJECTION: &str = "LASF_Projection";
pub(super) const WKT: u16 = 2112;

/// What a file's records say of its system.
#[derive(Default)]
pub(super) struct SystemRecords {
    wkt: String,
    /// The WKT that libLAS adds under its own name. Other readers prefer the keys to it.
    liblas_wkt: String,
    tags: Tags,
    /// Whether the header says that the WKT, and not the keys, is in force.
    pub prefers_wkt: bool,
}

impl SystemRecords {
    /// Whether a record is one of these.
    pub fn takes(owner: &str, number: u16) -> bool {
        matches!((owner, number), (PROJECTION | "liblas", WKT) | (PROJECTION, DIRECTORY_TAG..=TEXTS_TAG))
    }

    pub fn add(&mut self, owner: &str, number: u16, content: Vec<u8>) {
        match number {
            DIRECTORY_TAG => self.tags.directory = content,
            DOUBLES_TAG => self.tags.doubles = content,
            TEXTS_TAG => self.tags.texts = content,
            _ if owner != PROJECTION => self.liblas_wkt = super::layout::text(&content),
            _ if self.wkt.is_empty() => self.wkt = super::layout::text(&content),
            _ => {}
        }
    }

    /// The system as text. Of two forms, the WKT is the fuller, so it is taken unless keys that are in force say
    /// something else.
    pub fn reference_system(&self) -> Option<String> {
        let from_keys = GeoKeys::from_tags(&self.tags).to_text();
        let Some(wkt) = Crs::parse(&self.wkt) else {
            // Some writers store a pair of quotes for "none".
            let other = [&self.liblas_wkt, &self.wkt].into_iter().find(|text| text.chars().any(char::is_alphabetic));
            let is_placed = from_keys.as_deref().and_then(Crs::parse).is_some_and(|crs| crs.is_on_earth());
            return if is_placed { from_keys } else { other.cloned().or(from_keys) };
        };
        let overrules = |keys: &String| !self.prefers_wkt && Crs::parse(keys).is_some_and(|keys| keys.overrules(&wkt));
        from_keys.filter(overrules).or_else(|| Some(self.wkt.clone()))
    }

    /// Whether the keys tell of a projection that [`reference_system`](Self::reference_system) lacks.
    pub fn lose_projection(&self) -> bool {
        let is_lost = |text: String| Crs::parse(&text).is_some_and(|crs| !crs.is_on_earth());
        GeoKeys::from_tags(&self.tags).is_user_defined() && self.reference_system().is_none_or(is_lost)
    }
}

/// The number and content of each record that states a system, in a file of this point format.
///
/// Formats 6 to 10 take only WKT. The older ones get keys, which older programs need, and WKT as well where the keys
/// alone would not give the system back as it was spelled.
pub(super) fn records(text: &str, point_format: u8) -> Vec<(u16, Vec<u8>)> {
    let Some(crs) = Crs::parse(text) else {
        return GeoKeys::of_unknown_codes(text).iter().flat_map(key_records).collect();
    };
    let wkt = crs.to_wkt();
    let keys = if point_format < 6 { GeoKeys::of(&crs) } else { None };
    let keys_suffice = keys.as_ref().is_some_and(|keys| wkt != text || keys.to_text().as_deref() == Some(text));
    let mut records: Vec<_> = keys.iter().flat_map(key_records).collect();
    if !keys_suffice {
        records.push((WKT, [wkt.as_bytes(), &[0]].concat()));
    }
    records
}

/// The warning for a system that no record can state.
pub(super) fn loss(text: &str) -> Option<String> {
    (Crs::parse(text).is_none() && GeoKeys::of_unknown_codes(text).is_none()).then(|| crs::left_out(text))
}

fn key_records(keys: &GeoKeys) -> impl Iterator<Item = (u16, Vec<u8>)> + use<> {
    let Tags { directory, doubles, texts } = keys.to_tags();
    let records = [(DIRECTORY_TAG, directory), (DOUBLES_TAG, doubles), (TEXTS_TAG, texts)];
    records.into_iter().filter(|(_, content)| !content.is_empty())
}
