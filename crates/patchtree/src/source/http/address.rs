//! Addresses as people type them, as requests need them, and as messages show them.

use ureq::http::Uri;

/// Escapes what people type but a request line cannot hold, such as spaces and accented letters.
pub(super) fn escaped(url: &str) -> String {
    let keeps = |byte: u8| byte.is_ascii_graphic() && !b"\"<>`".contains(&byte);
    url.bytes().map(|byte| if keeps(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") }).collect()
}

/// An address without its password and query, which often hold secrets that messages should not spread.
pub(super) fn without_secrets(url: &str) -> String {
    let url = url.split(['?', '#']).next().unwrap_or(url);
    let Some((scheme, rest)) = url.split_once("://") else { return url.to_owned() };
    let authority = rest.split('/').next().unwrap_or(rest);
    format!("{scheme}://{}", &rest[authority.rfind('@').map_or(0, |at| at + 1)..])
}

/// An address with more at the end of its path, and the same query.
pub(super) fn with_suffix(uri: &Uri, suffix: &str) -> Option<Uri> {
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    let mut parts = uri.clone().into_parts();
    parts.path_and_query = Some(format!("{}{suffix}{query}", uri.path()).parse().ok()?);
    Uri::from_parts(parts).ok()
}
