//! A static web host on the loopback interface, with the faults that real ones have.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::support::Sandbox;

/// Serves a sandbox's files as `/HABIT/PATH`. The habit is `ranges` for a host with no fault, or one of those in
/// `reply`. Returns the host's address and a count of the bytes that it has sent.
pub fn serve(sandbox: &Sandbox) -> (String, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, sent) = (format!("http://{}", listener.local_addr().unwrap()), Arc::new(AtomicUsize::new(0)));
    let (root, counter) = (sandbox.path(""), Arc::clone(&sent));
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
            let (head, body) = reply(&root, &lines.map(|line| line.to_lowercase()).collect::<Vec<_>>());
            counter.fetch_add(body.len(), Ordering::Relaxed);
            let head = format!("HTTP/1.1 {head}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len());
            // A client may hang up once it has enough.
            let _ = stream.write_all(&[head.as_bytes(), &body].concat());
        }
    });
    (address, sent)
}

fn reply(root: &Path, request: &[String]) -> (String, Vec<u8>) {
    let field = |prefix: &str| request.iter().find_map(|line| line.strip_prefix(prefix));
    let target = field("get /").and_then(|rest| rest.split(' ').next()).unwrap_or_default();
    let (target, query) = target.split_once('?').unwrap_or((target, ""));
    let (habit, path) = target.split_once('/').unwrap_or_default();
    let Ok(bytes) = std::fs::read(root.join(path)) else { return ("404 Not Found".into(), Vec::new()) };
    if habit == "private" && field("key: ") != Some("sesame") || habit == "signed" && query != "key=sesame" {
        return ("403 Forbidden".into(), Vec::new());
    }
    let (mut head, body) = match field("range: bytes=").and_then(|range| range.split_once('-')) {
        Some((first, last)) if habit != "whole" => {
            let (first, last) = (first.parse().unwrap(), last.parse::<usize>().unwrap().min(bytes.len() - 1));
            let range = format!("Content-Range: bytes {first}-{last}/{}", bytes.len());
            (format!("206 Partial Content\r\n{range}"), bytes[first..=last].to_vec())
        }
        _ => ("200 OK".into(), bytes),
    };
    let is_offered = field("accept-encoding: ").is_some_and(|codings| codings.contains("gzip"));
    if habit == "gzip" || is_offered && (habit == "gzip-if-offered" || habit == "gzip-parts" && path.ends_with("001")) {
        head += "\r\nContent-Encoding: gzip";
    }
    let (any, expose) =
        ("\r\nAccess-Control-Allow-Origin: *", "\r\nAccess-Control-Expose-Headers: ETag, Content-Range");
    head.extend(match habit {
        "no-cors" => vec![],
        "hidden" => vec![any],
        "twice" => vec![any, any, expose],
        "one-origin" => vec!["\r\nAccess-Control-Allow-Origin: https://museum.example", expose],
        _ => vec![any, expose],
    });
    (head, body)
}
