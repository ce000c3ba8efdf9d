//! Bytes as text. `encoding_rs` reads byte order marks and decodes, and `chardetng` tells the code page.

use std::io::{self, Read, Write};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytes;

/// The code pages in which Windows programs write names, by their labels.
const CODE_PAGES: &str = "cp1252 sjis gbk big5 euc-kr cp1251 cp1250 cp1253 cp1254 cp1255 cp1256 cp1257 cp1258 tis-620";

pub(crate) fn has_utf16_mark(head: &[u8]) -> bool {
    Encoding::for_bom(head).is_some_and(|(encoding, _)| encoding != UTF_8)
}

/// Copies text that has a byte order mark as UTF-8, and any other as it is. Returns the copy's length.
pub(crate) fn transcode(from: impl Read, to: &mut impl Write) -> io::Result<u64> {
    io::copy(&mut DecodeReaderBytes::new(from), to)
}

/// The length of the UTF-8 byte order marks that start `text`. A file that was saved twice may have two.
pub(crate) fn mark_len(text: &[u8]) -> usize {
    3 * text.chunks(3).take_while(|bytes| Encoding::for_bom(bytes) == Some((UTF_8, 3))).count()
}

/// The likeliest reading of `bytes`.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Allow).decode(bytes).0.into_owned()
}

/// The likeliest reading of a file's name and, unless it is ASCII, every other. A few letters do not show their code
/// page, but the file that they name does.
pub(crate) fn readings(name: &[u8]) -> Vec<String> {
    let mut readings = vec![decode(name)];
    if !name.is_ascii() {
        let pages = CODE_PAGES.split(' ').filter_map(|label| Encoding::for_label(label.as_bytes()));
        let others = pages.filter_map(|page| page.decode_without_bom_handling_and_without_replacement(name));
        readings.extend(others.map(String::from));
    }
    readings
}
