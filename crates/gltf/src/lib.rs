//! The parts of glTF 2.0 that readers and writers share. It opens no file.
//!
//! JSON stays a [`serde_json::Value`], so that extensions which this crate has never heard of pass through.
//!
//! ```
//! use patchtree_gltf::container::Opening;
//! use patchtree_gltf::{Array, Builder, Usage, json};
//!
//! let mut builder = Builder::new(json::root(), Vec::new());
//! let corners = Array::of_floats(&[0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0], 3);
//! let accessor = builder.add_array(&corners, Usage::Positions)?;
//!
//! let mut file = Vec::new();
//! let binary = builder.finish(&mut file, 0)?;
//! file.extend(binary);
//!
//! let text = Opening::parse(&file)?.json;
//! let parsed = json::parse(&file[text.start as usize..text.end as usize])?;
//! assert_eq!(parsed["accessors"][accessor]["max"][1], 1.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod array;
mod builder;
mod component;
pub mod container;
pub mod json;
pub mod meshopt;

pub use array::{Array, VECTOR_TYPES};
pub use builder::{Builder, Usage};
pub use component::Component;
