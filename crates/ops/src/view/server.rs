//! The HTTP server: who may ask, and how a file or its ranges are sent.

use std::collections::VecDeque;
use std::hash::{BuildHasher, RandomState};
use std::net::{Ipv4Addr, Ipv6Addr, TcpListener};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::handler::Handler;
use axum::http::uri::Authority;
use axum::http::{Method, StatusCode, header, request};
use axum::response::{IntoResponse, Response};
use axum::serve::ListenerExt;
use futures_util::{StreamExt, TryStreamExt, stream};
use percent_encoding::percent_decode_str;
use tokio::sync::mpsc::{self, UnboundedSender};
use tokio::task::spawn_blocking;

use super::Options;
use super::files::{Files, Resource};
use super::ranges;
use crate::{Context, Error, Result, Warning};

/// The most that one reply holds in memory at a time.
const BLOCK_BYTES: u64 = 1 << 20;

struct Server {
    files: Files,
    options: Options,
    /// Requests are answered on threads that may outlive the caller's context, so their warnings are sent to it.
    warnings: UnboundedSender<Warning>,
}

/// Answers requests until the caller cancels.
pub(super) fn serve(listener: TcpListener, files: Files, options: Options, context: &Context) -> Result<()> {
    let (warnings, mut received) = mpsc::unbounded_channel();
    listener.set_nonblocking(true)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(32).build()?;
    runtime.block_on(async {
        // A head and a small body would otherwise wait on each other's acknowledgement.
        let listener = tokio::net::TcpListener::from_std(listener)?.tap_io(|stream| drop(stream.set_nodelay(true)));
        let service = answer.with_state(Arc::new(Server { files, options, warnings }));
        tokio::spawn(axum::serve(listener, service).into_future());
        while !context.control.is_cancelled() {
            if let Ok(Some(warning)) = tokio::time::timeout(Duration::from_millis(20), received.recv()).await {
                context.warn(warning);
            }
        }
        Ok::<_, Error>(())
    })?;
    runtime.shutdown_background();
    Ok(())
}

async fn answer(State(server): State<Arc<Server>>, request: Request) -> Response {
    let head = request.into_parts().0;
    let replier = Arc::clone(&server);
    let reply = spawn_blocking(move || replier.reply(&head)).await.unwrap_or_else(|panic| Err(Error::other(panic)));
    let reply = reply.unwrap_or_else(|error| {
        let _ = server.warnings.send(Warning::Failed(error));
        (StatusCode::INTERNAL_SERVER_ERROR, server.options.failure_text.clone()).into_response()
    });
    // A browser's cache makes requests for ranges of one file wait for each other.
    let always = [("cache-control", "no-store"), ("x-content-type-options", "nosniff")];
    (always, reply).into_response()
}

impl Server {
    fn reply(&self, request: &request::Parts) -> Result<Response> {
        let field = |name| request.headers.get(name).map(|value| value.to_str().unwrap_or_default());
        if !field(header::HOST).is_some_and(|host| self.is_called(host)) {
            return Ok((StatusCode::FORBIDDEN, self.options.refusal_text.clone()).into_response());
        }
        if !matches!(request.method, Method::GET | Method::HEAD) {
            return Ok((StatusCode::METHOD_NOT_ALLOWED, [(header::ALLOW, "GET, HEAD")]).into_response());
        }
        let path = percent_decode_str(request.uri.path()).decode_utf8_lossy();
        let path = if path == "/" { "index.html" } else { path.strip_prefix('/').unwrap_or_default() };
        let forward = |warning| drop(self.warnings.send(warning));
        let Some(resource) = self.files.find(path, &Context::default().on_warning(&forward))? else {
            return Ok((StatusCode::NOT_FOUND, "There is no such file.\n").into_response());
        };

        let is_current = field(header::IF_RANGE).is_none_or(|etag| etag == resource.etag);
        let asked = field(header::RANGE).filter(|_| is_current && request.method == Method::GET);
        let ranges = asked.and_then(|asked| ranges::parse(asked, resource.length()));
        send(resource, media_type(path), ranges.as_deref(), self.warnings.clone())
    }

    /// Any site can point its own name at this machine, and so read from it as if from itself. It cannot do that with
    /// an address or with `localhost`.
    fn is_called(&self, host: &str) -> bool {
        let Ok(authority) = host.parse::<Authority>() else { return false };
        let name = authority.host();
        name.parse::<Ipv4Addr>().is_ok()
            || name.trim_matches(['[', ']']).parse::<Ipv6Addr>().is_ok()
            || self
                .options
                .host_names
                .iter()
                .map(String::as_str)
                .chain(["localhost"])
                .any(|each| each.eq_ignore_ascii_case(name))
    }
}

/// A scene's files are never given a type that a browser would run.
fn media_type(path: &str) -> &'static str {
    let extension = path.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase()).unwrap_or_default();
    match (extension.as_str(), path.starts_with("models/")) {
        ("html", false) => "text/html; charset=utf-8",
        ("js" | "mjs", false) => "text/javascript; charset=utf-8",
        ("css", false) => "text/css; charset=utf-8",
        ("svg", false) => "image/svg+xml",
        ("wasm", false) => "application/wasm",
        ("json", _) => "application/json",
        ("gltf", _) => "model/gltf+json",
        ("glb" | "vrm", _) => "model/gltf-binary",
        ("png", _) => "image/png",
        ("jpg" | "jpeg", _) => "image/jpeg",
        ("webp", _) => "image/webp",
        ("avif", _) => "image/avif",
        _ => "application/octet-stream",
    }
}

fn send(
    resource: Resource,
    media_type: &str,
    ranges: Option<&[Range<u64>]>,
    warnings: UnboundedSender<Warning>,
) -> Result<Response> {
    let length = resource.length();
    let content_range = |range: &Range<u64>| format!("bytes {}-{}/{length}", range.start, range.end - 1);
    let reply = Response::builder().header(header::ACCEPT_RANGES, "bytes").header(header::ETAG, &resource.etag);
    let (reply, pieces) = match ranges {
        None => (reply.header(header::CONTENT_TYPE, media_type), vec![(String::new(), 0..length)]),
        Some([]) => {
            let reply = reply.status(StatusCode::RANGE_NOT_SATISFIABLE);
            (reply.header(header::CONTENT_RANGE, format!("bytes */{length}")), Vec::new())
        }
        Some([range]) => {
            let reply = reply.status(StatusCode::PARTIAL_CONTENT).header(header::CONTENT_TYPE, media_type);
            (reply.header(header::CONTENT_RANGE, content_range(range)), vec![(String::new(), range.clone())])
        }
        Some(ranges) => {
            let boundary = format!("{:016x}", RandomState::new().hash_one(length));
            let piece = |range: &Range<u64>| {
                let fields = format!("Content-Type: {media_type}\r\nContent-Range: {}", content_range(range));
                (format!("\r\n--{boundary}\r\n{fields}\r\n\r\n"), range.clone())
            };
            let pieces = ranges.iter().map(piece).chain([(format!("\r\n--{boundary}--\r\n"), 0..0)]).collect();
            let reply = reply.status(StatusCode::PARTIAL_CONTENT);
            (reply.header(header::CONTENT_TYPE, format!("multipart/byteranges; boundary={boundary}")), pieces)
        }
    };
    let total: u64 = pieces.iter().map(|(text, range)| text.len() as u64 + range.end - range.start).sum();
    let body = Unsent { resource, pieces: pieces.into() }.into_body(warnings)?;
    reply.header(header::CONTENT_LENGTH, total).body(body).map_err(Error::other)
}

/// What is left of a reply: texts, each followed by a range of the file.
struct Unsent {
    resource: Resource,
    pieces: VecDeque<(String, Range<u64>)>,
}

impl Unsent {
    /// Reads the first block at once, so that most failures come before the status is sent.
    fn into_body(mut self, warnings: UnboundedSender<Warning>) -> Result<Body> {
        let first = self.next_block()?;
        let rest = stream::try_unfold(self, |mut unsent| async move {
            if unsent.pieces.is_empty() {
                return Ok(None);
            }
            spawn_blocking(move || Ok::<_, Error>(Some((unsent.next_block()?, unsent)))).await.map_err(Error::other)?
        });
        let rest = rest.map_err(move |error| {
            let _ = warnings.send(Warning::Failed(error));
            "the reply is cut off"
        });
        Ok(Body::from_stream(stream::iter([Ok(first)]).chain(rest)))
    }

    fn next_block(&mut self) -> Result<Vec<u8>> {
        let mut block = Vec::new();
        while let Some(room @ 1..) = BLOCK_BYTES.checked_sub(block.len() as u64)
            && let Some((text, range)) = self.pieces.pop_front()
        {
            block.extend(text.as_bytes());
            let had = block.len();
            let count = room.min(range.end - range.start);
            block.resize(had + count as usize, 0);
            self.resource.read_exact(range.start, &mut block[had..])?;
            if range.start + count < range.end {
                self.pieces.push_front((String::new(), range.start + count..range.end));
            }
        }
        Ok(block)
    }
}
