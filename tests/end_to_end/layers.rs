//! Rules about what each layer of the project may know.

use std::fs;
use std::path::{Path, PathBuf};

fn rust_files(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            rust_files(&path, files);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
}

/// Rust's own syntax never has two dashes before a word, so outside a comment they are in a string.
fn names_a_flag(line: &str) -> bool {
    let starts_a_flag = |(at, _): (usize, &str)| {
        let follows_a_word = line[..at].ends_with(|before: char| before.is_alphanumeric() || before == '-');
        !follows_a_word && line[at + 2..].starts_with(|after: char| after.is_ascii_lowercase())
    };
    !line.trim_start().starts_with("//") && line.match_indices("--").any(starts_a_flag)
}

#[test]
fn no_library_names_a_command_line_flag() {
    assert!(names_a_flag(r#"let cause = "it has no faces; give --points";"#));
    let mut files = Vec::new();
    for library in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates")).unwrap() {
        let sources = library.unwrap().path().join("src");
        if sources.is_dir() {
            rust_files(&sources, &mut files);
        }
    }
    assert!(files.iter().any(|file| file.ends_with("bake/src/error.rs")));

    let mut found = Vec::new();
    for file in files {
        let text = fs::read_to_string(&file).unwrap();
        found.extend(text.lines().filter(|line| names_a_flag(line)).map(|line| format!("{}: {line}", file.display())));
    }
    assert!(found.is_empty(), "return a `Remedy`, and word it in the command: {found:#?}");
}
