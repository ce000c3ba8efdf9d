//! A URL as the source, from a small server on the loopback interface.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::support::{Sandbox, baked_urn, count};

/// Serves `bytes` as `/ranges`, as `/whole` with ranges ignored, and as `/private` to those with the key.
/// Returns the server's address and a count of the bytes that it has sent.
fn serve(bytes: Vec<u8>) -> (String, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, sent) = (format!("http://{}", listener.local_addr().unwrap()), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&sent);
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
            let request: Vec<String> = lines.map(|line| line.to_lowercase()).collect();
            let field = |prefix: &str| request.iter().find_map(|line| line.strip_prefix(prefix));
            let range = field("range: bytes=").and_then(|range| range.split_once('-'));
            let (status, body) = match (field("get /").and_then(|rest| rest.split(' ').next()), range, field("key: ")) {
                (Some("ranges"), Some((first, last)), _) | (Some("private"), Some((first, last)), Some("sesame")) => {
                    let (first, last) = (first.parse().unwrap(), last.parse::<usize>().unwrap().min(bytes.len() - 1));
                    (
                        format!("206 Partial Content\r\nContent-Range: bytes {first}-{last}/{}", bytes.len()),
                        &bytes[first..=last],
                    )
                }
                (Some("whole"), ..) => ("200 OK".into(), &bytes[..]),
                (Some("private"), ..) => ("403 Forbidden".into(), &[][..]),
                _ => ("404 Not Found".into(), &[][..]),
            };
            counter.fetch_add(body.len(), Ordering::Relaxed);
            let head = format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len());
            // A client may hang up once it has enough.
            let _ = stream.write_all(&[head.as_bytes(), body].concat());
        }
    });
    (address, sent)
}

#[test]
fn every_command_gives_from_a_url_what_it_gives_from_disk() {
    let sandbox = baked_urn();
    let url = serve(sandbox.read("urn.ptree")).0 + "/ranges";
    for command in ["info", "verify"] {
        assert_eq!(sandbox.json(&format!("{command} {url}")), sandbox.json(&format!("{command} urn.ptree")));
    }
    for (command, name, options) in [("extract", "cut.ply", "--triangles 20k"), ("render", "cut.png", "--size 99x99")] {
        let [remote, local] = [&url, "urn.ptree"].map(|source| {
            sandbox.succeed(&format!("{command} {source} -o {name} {options}"));
            sandbox.read(name)
        });
        assert!(remote == local, "{command}");
    }
    assert!(count(&sandbox.json(&format!("bench {url} --seconds 0"))["triangles"]) > 60_000);
}

#[test]
fn a_twentieth_of_the_triangles_takes_under_15_percent_of_the_file() {
    let sandbox = Sandbox::new();
    sandbox.succeed("generate --triangles 300k -o scan.ply");
    let bytes = count(&sandbox.bake("scan.ply", "")["bytes"]) as usize;
    let (server, sent) = serve(sandbox.read("model.ptree"));
    assert!(sandbox.extract(&format!("{server}/ranges --triangles 15k")).mesh.triangles.len() >= 9_000);
    assert!(sent.load(Ordering::Relaxed) * 100 < bytes * 15, "{sent:?} of {bytes}");
}

#[test]
fn a_server_that_ignores_ranges_or_refuses_is_explained() {
    let sandbox = baked_urn();
    let (server, _) = serve(sandbox.read("urn.ptree"));
    sandbox.succeed(&format!("verify {server}/whole")).said(&["warning", "Range"]);
    sandbox.run(&format!("info {server}/absent")).failed_saying(&["/absent", "404"]);
    sandbox.run(&format!("info {server}/private")).failed_saying(&["/private", "403"]);
    sandbox.succeed(&format!("info {server}/private --header Key:sesame"));
}
