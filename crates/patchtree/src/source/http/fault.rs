//! Sorts a request's failures into those worth another attempt and those not.

use std::{io, time::Duration};

use ureq::{Body, http::Response};

use crate::{Error, ErrorKind};

/// A failed attempt. It is tried again if its kind is [`ErrorKind::Unavailable`].
pub(super) struct Fault {
    pub error: Error,
    /// The wait that the server asked for.
    pub retry_after: Duration,
}

impl Fault {
    pub fn lasting(message: impl Into<String>) -> Self {
        Error::new(ErrorKind::Io, message).into()
    }

    pub fn passing(message: impl Into<String>) -> Self {
        Error::new(ErrorKind::Unavailable, message).into()
    }

    pub fn short(got: u64, expected: u64, cause: Option<io::Error>) -> Self {
        let cause = cause.map(|cause| format!(" ({})", Self::from(ureq::Error::from(cause)).error)).unwrap_or_default();
        Self::passing(format!("the reply is short: it ended after {got} of {expected} bytes{cause}"))
    }

    pub fn of_status(response: &Response<Body>) -> Self {
        let status = response.status();
        let message = format!("the server answered {status}");
        if !matches!(status.as_u16(), 408 | 429 | 500..) {
            return Self::lasting(message);
        }
        let seconds = super::header(response, "retry-after").and_then(|text| text.parse().ok());
        Self { retry_after: Duration::from_secs(seconds.unwrap_or(0)), ..Self::passing(message) }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self { error, retry_after: Duration::ZERO }
    }
}

impl From<ureq::Error> for Fault {
    fn from(error: ureq::Error) -> Self {
        match error {
            ureq::Error::Timeout(_) => Self::passing("timed out waiting for the server"),
            // This is how a refused certificate arrives.
            ureq::Error::Io(error) if error.kind() == io::ErrorKind::InvalidData => {
                Self::lasting(format!("no secure connection: {error}"))
            }
            ureq::Error::Io(error) => Self::passing(format!("the connection failed: {error}")),
            ureq::Error::ConnectionFailed => Self::passing("the connection failed"),
            other => Self::lasting(format!("the request failed: {other}")),
        }
    }
}
