//! The streaming glTF loader, in Chromium.
