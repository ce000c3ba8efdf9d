//! Reading and writing, on files made here byte by byte and on the corpus.

mod corpus;
mod damage;
mod e57_scans;
mod gltf;
mod las;
mod obj;
mod ply;
mod polygons;
mod stl;
mod streaming;
mod support;
mod variants;
mod writers;
mod xyz;
