//! Numbers as the shortest text that reads back the same.

/// Adds a space and then each value.
pub(crate) fn push_floats(text: &mut Vec<u8>, values: impl IntoIterator<Item = impl zmij::Float>) {
    for value in values {
        text.push(b' ');
        text.extend_from_slice(zmij::Buffer::new().format(value).as_bytes());
    }
}
