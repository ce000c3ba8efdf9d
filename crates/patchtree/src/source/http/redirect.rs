//! Following redirects, so that the caller's headers go to the origin that they were given for, and to no other.
//!
//! Left to itself, `ureq` would pass a key in a header of its own name to any host, and drop a cookie on the same one.

use std::io::{self, Read};

use ureq::Body;
use ureq::http::{Method, Request, Response, Uri};

use super::address::{has_same_origin, resolve, without_secrets};
use super::fault::Fault;
use super::{HttpSource, header};
use crate::Error;

const MOST_REDIRECTS: usize = 10;

/// A redirect's body is read up to this length, which lets its connection be used again.
const MOST_SKIPPED_BYTES: u64 = 1 << 16;

impl HttpSource {
    /// Gets the file with these header fields, which go wherever it is redirected.
    pub(super) fn get(&self, fields: &[(&str, &str)]) -> Result<Response<Body>, Fault> {
        let mut uri = self.uri.clone();
        for _ in 0..=MOST_REDIRECTS {
            let response = self.send(Method::GET, &uri, fields)?;
            let status = response.status();
            let location = header(&response, "location").filter(|_| matches!(status.as_u16(), 301..=303 | 307 | 308));
            let Some(location) = location else {
                if matches!(status.as_u16(), 401 | 403) && !self.headers.is_empty() && !has_same_origin(&uri, &self.uri)
                {
                    let address = without_secrets(&uri.to_string());
                    return Err(Fault::lasting(format!(
                        "it is redirected to {address}, which answered {status}; the given headers do not go to another origin"
                    )));
                }
                return Ok(response);
            };
            let unusable = || Fault::lasting("the server redirects to an address that is not valid http or https");
            uri = self.with_login(resolve(&uri, location).ok_or_else(unusable)?);
            let _ = io::copy(&mut response.into_body().into_reader().take(MOST_SKIPPED_BYTES), &mut io::sink());
        }
        Err(Fault::lasting(format!("the server redirects more than {MOST_REDIRECTS} times")))
    }

    /// Sends one request. A preflight carries no credentials, as in a browser.
    pub(super) fn send(&self, method: Method, uri: &Uri, fields: &[(&str, &str)]) -> Result<Response<Body>, Fault> {
        let mut request = Request::builder().method(&method).uri(uri);
        if method == Method::GET && has_same_origin(uri, &self.uri) {
            for (name, value) in self.headers.iter().filter(|(name, _)| fields.iter().all(|field| name != field.0)) {
                request = request.header(name, value);
            }
        }
        for &(name, value) in fields {
            request = request.header(name, value);
        }
        let request = request.body(()).map_err(|_| Error::invalid("a header has a value that HTTP does not allow"))?;
        Ok(self.agent.run(request)?)
    }

    /// A name and password in the given address hold for all of its origin, as the headers do.
    fn with_login(&self, uri: Uri) -> Uri {
        let given = self.uri.authority().filter(|authority| authority.as_str().contains('@'));
        let Some(authority) = given.filter(|_| has_same_origin(&uri, &self.uri)) else { return uri };
        let mut parts = uri.clone().into_parts();
        parts.authority = Some(authority.clone());
        Uri::from_parts(parts).unwrap_or(uri)
    }
}
