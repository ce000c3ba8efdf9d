//! Lists the site's files, for `assets.rs` to embed.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

const FOLDERS: [&str; 3] = ["src", "vendor", "viewer"];

fn main() -> io::Result<()> {
    let mut paths = Vec::new();
    for folder in FOLDERS {
        // Cargo runs the script again on every build if what it watches is missing.
        let exists = Path::new(folder).exists();
        println!("cargo::rerun-if-changed={}", if exists { folder } else { "." });
        if exists {
            list(folder, &mut paths)?;
        }
    }
    paths.sort();
    let entry = |path| format!("({path:?}, include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {path:?}))),\n");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo names the folder"));
    fs::write(out.join("files.rs"), format!("&[\n{}]\n", paths.iter().map(entry).collect::<String>()))
}

fn list(folder: &str, paths: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let path = format!("{folder}/{name}");
        if name.starts_with('.') || name.ends_with(".d.ts") {
            continue;
        }
        if Path::new(&path).is_dir() { list(&path, paths)? } else { paths.push(path) }
    }
    Ok(())
}
