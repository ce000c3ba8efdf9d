//! Levels baked into glTF scenes.
