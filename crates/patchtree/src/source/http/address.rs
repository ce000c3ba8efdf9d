//! Addresses as people type them, as requests need them, and as messages show them.

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use ureq::http::Uri;

/// The ASCII characters that a request line cannot hold. All that is not ASCII is escaped too.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

/// Escapes what people type but a request line cannot hold, such as spaces and accented letters.
pub(super) fn escaped(url: &str) -> String {
    utf8_percent_encode(url, ESCAPED).to_string()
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

/// Whether two addresses have the same scheme, host and port (RFC 6454).
pub(super) fn has_same_origin(one: &Uri, other: &Uri) -> bool {
    let origin = |uri: &Uri| {
        let scheme = uri.scheme_str().map(str::to_ascii_lowercase);
        let usual_port = if scheme.as_deref() == Some("https") { 443 } else { 80 };
        (scheme, uri.host().map(str::to_ascii_lowercase), uri.port_u16().unwrap_or(usual_port))
    };
    origin(one) == origin(other)
}

/// Where `reference` leads from `base` (RFC 3986, section 5.2), if that is an http or https address.
pub(super) fn resolve(base: &Uri, reference: &str) -> Option<Uri> {
    let reference = escaped(reference.split('#').next().unwrap_or(reference));
    let (scheme, authority, path) = (base.scheme_str()?, base.authority()?, base.path());
    let first_segment = reference.split(['/', '?']).next().unwrap_or_default();
    let whole = match reference.as_bytes() {
        _ if first_segment.contains(':') => reference,
        [] => base.to_string(),
        [b'/', b'/', ..] => format!("{scheme}:{reference}"),
        [b'/', ..] => format!("{scheme}://{authority}{reference}"),
        [b'?', ..] => format!("{scheme}://{authority}{path}{reference}"),
        _ => format!("{scheme}://{authority}{}{reference}", &path[..=path.rfind('/')?]),
    };
    let uri: Uri = whole.parse().ok().filter(|_| crate::source::is_url(&whole))?;
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    format!("{}://{}{}{query}", uri.scheme_str()?, uri.authority()?, without_dots(uri.path())).parse().ok()
}

/// An absolute path with its `.` and `..` segments worked out.
fn without_dots(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    if path.ends_with("/.") || path.ends_with("/..") {
        kept.push("");
    }
    format!("/{}", kept.join("/"))
}
