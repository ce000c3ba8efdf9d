//! Inputs beyond the limits of `docs/limits.md`, and small ones that ask for much, under caps on memory and time.
#![cfg(target_os = "linux")]

mod binary;
mod scenes;
mod text;

use crate::support::{Outcome, Sandbox};

/// 1 GiB of addresses, files of 64 MiB, and seconds of processor time, which a loaded machine does not use up.
const CAPS: &str = r#"ulimit -v 1048576 && ulimit -f 131072 && ulimit -t 8 && exec "$0" "$@""#;

const TRIANGLE: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nf 1/1 2/2 3/3\n";

fn run_capped(sandbox: &Sandbox, line: &str) -> Outcome {
    Outcome::of(&mut sandbox.command_under(&["sh", "-c", CAPS], line))
}

fn bake_in(sandbox: &Sandbox, name: &str, bytes: impl AsRef<[u8]>) -> Outcome {
    sandbox.write(name, bytes);
    run_capped(sandbox, &format!("bake {name} -o out.ptree --threads 1 --memory 256M --quiet"))
}

fn bake(name: &str, bytes: impl AsRef<[u8]>) -> Outcome {
    bake_in(&Sandbox::new(), name, bytes)
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, words: &[&str]) {
    bake(name, bytes).failed_saying(words).said(&[name]);
}

fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (1..=count).map(item).collect()
}
