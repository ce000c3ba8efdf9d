//! Reading and writing, on files made here byte by byte and on the corpus.

mod colours;
mod columns;
mod corpus;
mod crs;
mod damage;
mod e57_scans;
mod gltf;
mod las;
mod laz_coding;
mod left_out;
mod obj;
mod ply;
mod polygons;
mod ptx;
#[path = "../../../../tests/skipping.rs"]
mod skipping;
mod stl;
mod streaming;
mod support;
mod three_p;
mod variants;
mod writers;
mod xyz;
