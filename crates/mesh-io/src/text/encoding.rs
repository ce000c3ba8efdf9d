//! Byte order marks, UTF-16, and names that are not UTF-8.

use std::io::{self, BufWriter, Read, Write};

#[derive(Clone, Copy)]
pub(crate) enum Utf16 {
    Little,
    Big,
}

impl Utf16 {
    /// Known by printable ASCII in most units, since the free header of a binary STL may start like a mark.
    pub fn detect(head: &[u8]) -> Option<Self> {
        [Self::Little, Self::Big].into_iter().find(|order| {
            let units: Vec<u16> = order.units(head).collect();
            let is_plain = |unit: &u16| matches!(unit, 9 | 10 | 13 | 32..127);
            match units.first() {
                Some(0xFEFF) => units.iter().all(|&unit| unit >= 9),
                _ => units.len() >= 4 && units.iter().all(is_plain),
            }
        })
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u16> {
        bytes.as_chunks().0.iter().map(move |&pair| match self {
            Self::Little => u16::from_le_bytes(pair),
            Self::Big => u16::from_be_bytes(pair),
        })
    }
}

/// Copies UTF-16 text as UTF-8, and returns the copy's length.
pub(crate) fn transcode(from: &mut impl Read, order: Utf16, to: &mut impl Write) -> io::Result<u64> {
    let mut to = BufWriter::new(to);
    let (mut bytes, mut units, mut len) = (Vec::new(), Vec::new(), 0);
    while from.by_ref().take(1 << 18).read_to_end(&mut bytes)? > 0 {
        units.extend(order.units(&bytes));
        bytes.clear();
        let half_pair = units.pop_if(|unit| (0xD800..0xDC00).contains(unit));
        let text = String::from_utf16_lossy(&units);
        to.write_all(text.as_bytes())?;
        len += text.len() as u64;
        units.clear();
        units.extend(half_pair);
    }
    to.flush().map(|()| len)
}

/// The length of any UTF-8 byte order marks that start `text`.
pub(crate) fn mark_len(text: &[u8]) -> usize {
    3 * text.chunks_exact(3).take_while(|&bytes| bytes == b"\xEF\xBB\xBF").count()
}

/// UTF-8 where it is valid, and Latin-1 otherwise.
pub(crate) fn decode(bytes: &[u8]) -> String {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), str::to_owned)
}

pub(crate) fn decode_file(bytes: &[u8]) -> String {
    let text = match Utf16::detect(&bytes[..bytes.len().min(256)]) {
        Some(order) => String::from_utf16_lossy(&order.units(bytes).collect::<Vec<_>>()),
        None => decode(&bytes[mark_len(bytes)..]),
    };
    text.trim_start_matches('\u{FEFF}').to_owned()
}
