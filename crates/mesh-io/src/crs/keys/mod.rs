//! GeoTIFF's keys (OGC 19-008), in which LAS gave its reference system before it took WKT.

mod read;
mod write;

use std::collections::BTreeMap;

/// The three TIFF tags that hold keys. LAS gives its records the same numbers.
pub(crate) const DIRECTORY_TAG: u16 = 34735;
pub(crate) const DOUBLES_TAG: u16 = 34736;
pub(crate) const TEXTS_TAG: u16 = 34737;

const MODEL_TYPE: u16 = 1024;
const CITATION: u16 = 1026;
const GEODETIC_SYSTEM: u16 = 2048;
const DATUM: u16 = 2050;
const GEOCENTRIC_UNIT: u16 = 2052;
const ANGLE_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const MERIDIAN_LONGITUDE: u16 = 2061;
const SHIFT_TO_WGS84: u16 = 2062;
const PROJECTED_SYSTEM: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const CONVERSION: u16 = 3074;
const METHOD: u16 = 3075;
const LENGTH_UNIT: u16 = 3076;
const LENGTH_UNIT_SIZE: u16 = 3077;
const VERTICAL_SYSTEM: u16 = 4096;
const VERTICAL_DATUM: u16 = 4098;
const VERTICAL_UNIT: u16 = 4099;

/// The values of [`MODEL_TYPE`].
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const GEOCENTRIC: u16 = 3;

/// The values of [`ANGLE_UNIT`].
const DEGREE: u16 = 9102;
const GRAD: u16 = 9105;

/// In place of a code: further keys spell the thing out.
const USER_DEFINED: u16 = 32767;

#[derive(Clone, Debug)]
enum Value {
    Short(u16),
    Doubles(Vec<f64>),
    Text(String),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct GeoKeys(BTreeMap<u16, Value>);

/// The contents of the three tags, little-endian.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tags {
    pub directory: Vec<u8>,
    pub doubles: Vec<u8>,
    pub texts: Vec<u8>,
}

impl GeoKeys {
    /// After a header, each entry of the directory gives a key, the tag that holds its values, their count, and where
    /// they start. A tag of 0 means that this last field is the value. Entries that point nowhere are passed over.
    pub fn from_tags(tags: &Tags) -> Self {
        let (words, _) = tags.directory.as_chunks();
        let (doubles, _) = tags.doubles.as_chunks();
        let entries = words.as_chunks::<4>().0.iter().skip(1).map(|entry| entry.map(u16::from_le_bytes));
        let known = entries.filter(|[key, ..]| (MODEL_TYPE..=VERTICAL_UNIT).contains(key));
        let keys = known.filter_map(|[key, tag, count, start]| {
            let range = usize::from(start)..usize::from(start) + usize::from(count);
            let value = match tag {
                0 => Value::Short(start),
                DOUBLES_TAG => {
                    Value::Doubles(doubles.get(range)?.iter().take(7).map(|it| f64::from_le_bytes(*it)).collect())
                }
                TEXTS_TAG if matches!(key, CITATION | PROJECTED_CITATION) => {
                    let text = String::from_utf8_lossy(tags.texts.get(range)?);
                    Value::Text(text.trim_end_matches(['|', '\0', ' ']).into())
                }
                _ => return None,
            };
            Some((key, value))
        });
        Self(keys.collect())
    }

    pub fn to_tags(&self) -> Tags {
        let mut tags = Tags::default();
        let mut entries = vec![[1, 1, 0, self.0.len() as u16]];
        for (&key, value) in &self.0 {
            match value {
                Value::Short(short) => entries.push([key, 0, 1, *short]),
                Value::Doubles(doubles) => {
                    entries.push([key, DOUBLES_TAG, doubles.len() as u16, (tags.doubles.len() / 8) as u16]);
                    tags.doubles.extend(doubles.iter().flat_map(|double| double.to_le_bytes()));
                }
                Value::Text(text) => {
                    entries.push([key, TEXTS_TAG, text.len() as u16 + 1, tags.texts.len() as u16]);
                    tags.texts.extend(text.bytes().chain([b'|']));
                }
            }
        }
        if !tags.texts.is_empty() {
            tags.texts.push(0);
        }
        tags.directory = entries.as_flattened().iter().flat_map(|word| word.to_le_bytes()).collect();
        tags
    }
}
