//! Telling a file's format from its content, and from its name only where that leaves doubt.

use crate::source::Source;
use crate::text::{self, number};
use crate::{Error, Format};

/// Whether the file is UTF-16 text. The free header of a binary STL may start like a byte order mark too.
pub(crate) fn is_utf16(source: &Source) -> Result<bool, Error> {
    let head = source.head(256)?;
    Ok(text::encoding::has_utf16_mark(&head) && !crate::stl::has_binary_facets(&head, source.len()))
}

pub(crate) fn format_of(source: &Source) -> Result<Format, Error> {
    let head = source.head(1 << 16)?;
    let named = Format::from_extension(source.path());
    if head.is_empty() {
        return Err(source.malformed("the file is empty"));
    }
    if crate::stl::is_whole_binary(&head, source.len()) {
        return Ok(Format::Stl);
    }
    for (magic, format) in [(&b"glTF"[..], Format::Gltf), (b"LASF", Format::Las), (b"ASTM-E57", Format::E57)] {
        if head.starts_with(magic) {
            return Ok(format);
        }
    }
    if head.starts_with(&patchtree_nexus::MAGIC) {
        return Ok(Format::Nexus);
    }
    if patchtree_progressive::Format::of_content(&head).is_some() {
        return Ok(Format::ThreeP);
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(source.unsupported(format!("this is {what}")));
    }
    if crate::ptx::starts_scan(&head) {
        return Ok(Format::Ptx);
    }
    let first_control = head.iter().position(|&byte| byte < 9);
    let head = &head[text::encoding::mark_len(&head)..];
    let first = text::lines(head).map(<[u8]>::trim_ascii).find(|line| !line.is_empty() && line[0] != b'#');
    let first_word = first.and_then(|line| text::words(line).next()).unwrap_or_default().to_ascii_lowercase();
    let is_text = !head.iter().take(4096).any(|&byte| byte < 9);
    let is_nearly_text = head.iter().filter(|&&byte| byte < 9).count() <= 1 + head.len() / 100;
    let has_keyword = |keyword: &[u8]| {
        text::lines(head).any(|line| text::words(line).next().is_some_and(|word| word.eq_ignore_ascii_case(keyword)))
    };
    match &first_word[..] {
        b"ply" => Ok(Format::Ply),
        [b'{', ..] if is_text => Ok(named.filter(|&named| named == Format::ThreeP).unwrap_or(Format::Gltf)),
        word if word.starts_with(b"solid") && (named.is_none() || has_keyword(b"facet")) => Ok(Format::Stl),
        b"off" | b"coff" | b"noff" | b"version" if named.is_none() => Err(unknown(source)),
        [b'<', ..] if is_text => Err(source.unsupported("this is a web page or XML, not a mesh or point cloud")),
        _ if is_text && has_keyword(b"facet") && has_keyword(b"vertex") => Ok(Format::Stl),
        _ if is_text && text::lines(head).any(is_obj_vertex) => Ok(Format::Obj),
        _ => match named {
            Some(Format::Stl) => Ok(Format::Stl),
            Some(format @ (Format::Obj | Format::Xyz | Format::Ptx)) if is_nearly_text => Ok(format),
            Some(format @ (Format::Obj | Format::Xyz | Format::Ptx | Format::Ply)) if !is_nearly_text => {
                let cause = format!("expected {format} text, found binary data, or UTF-16 without its byte order mark");
                Err(source.malformed_at_byte(first_control.unwrap_or(0) as u64, cause))
            }
            Some(format) => Err(source.malformed_at_byte(0, format!("the file does not begin as {format} files do"))),
            None if is_text && is_mostly_points(head) => Ok(Format::Xyz),
            None => Err(unknown(source)),
        },
    }
}

/// Files that are often given by mistake.
const FOREIGN: [(&[u8], &str); 7] = [
    (b"\x1f\x8b", "a gzip archive; unpack it first"),
    (b"PK\x03\x04", "a zip archive; unpack it first"),
    (b"7z\xbc\xaf", "a 7-Zip archive; unpack it first"),
    (b"version https://git-lfs", "a Git LFS pointer, not the model; run git lfs pull"),
    (b"Kaydara FBX", "an FBX file, which cannot be read; export it as GLB, PLY or OBJ"),
    (b"ISO-10303-21", "a STEP file, which cannot be read; export it as STL, GLB or OBJ"),
    (b"# .PCD", "a PCD file, which cannot be read; export it as PLY or LAS"),
];

fn unknown(source: &Source) -> Error {
    source
        .unsupported("the format is not known: expected PLY, OBJ, STL, glTF, 3P, Nexus, LAS, LAZ, E57, PTX or XYZ text")
}

fn is_obj_vertex(line: &[u8]) -> bool {
    let mut words = text::words(line);
    matches!(words.next(), Some(b"v" | b"V")) && words.take(3).filter_map(number::parse).count() == 3
}

/// A title and a header may come first, but not the many short lines that open other formats.
fn is_mostly_points(head: &[u8]) -> bool {
    let is_point = |line: &[u8]| line.split(|byte| b" \t,;".contains(byte)).filter_map(number::parse).count() >= 3;
    let mut lines = text::lines(head).map(<[u8]>::trim_ascii).filter(|line| !line.is_empty() && line[0] != b'#');
    let opening: Vec<&[u8]> = lines.by_ref().take(2).collect();
    let has_two_counts = opening.iter().all(|line| number::parse(line).is_some());
    !has_two_counts
        && lines
            .take(8)
            .chain(opening.last().copied().filter(|line| is_point(line)))
            .map(is_point)
            .reduce(|a, b| a && b)
            == Some(true)
}
