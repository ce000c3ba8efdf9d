//! The files of the browser viewer, which `patchtree view` serves and `patchtree publish` writes.

/// Each file's path in this package, and its bytes.
static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/files.rs"));

/// The starts of the paths that only scenes need.
const FOR_SCENES: [&str; 3] = ["src/gltf", "vendor/", "viewer/scene"];

/// What a site shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Page {
    /// Baked `.ptree` models.
    Scans,
    /// glTF scenes.
    Scenes,
}

impl Page {
    /// Each of the page's files: its path from the site's root, and its bytes. The page itself is `index.html`, and
    /// it finds what to show in `models.json`.
    pub fn files(self) -> Vec<(&'static str, &'static [u8])> {
        let place = |&(path, bytes): &(&'static str, &'static [u8])| match (self, path) {
            (Self::Scans, "viewer/index.html") | (Self::Scenes, "viewer/scene.html") => Some(("index.html", bytes)),
            (_, "viewer/index.html") => None,
            (Self::Scans, _) if FOR_SCENES.iter().any(|start| path.starts_with(start)) => None,
            _ => Some((path, bytes)),
        };
        FILES.iter().filter_map(place).collect()
    }
}
