//! Levels of detail baked into a glTF scene.
