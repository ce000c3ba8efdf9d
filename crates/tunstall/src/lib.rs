//! A Tunstall coder: runs of symbols become code words of a fixed size.
//!
//! Decoding a code word is one table look-up and one wide store, and no code word waits for the bits of the last one.
//! A [`Dictionary`] is trained once and then shared, so nothing is built while decoding. Its words follow an order-2
//! model of the samples, so context costs the decoder nothing either.
//!
//! ```
//! use patchtree_tunstall::{Dictionary, PADDING};
//!
//! let symbols: Vec<u8> = (0..4000).map(|i| u8::from(i % 7 == 0)).collect();
//! let dictionary = Dictionary::train(2, &[&symbols], symbols.len() as u64);
//! let mut coded = Vec::new();
//! dictionary.encode(&symbols, &mut coded)?;
//! assert!(coded.len() < 400);
//!
//! let mut decoded = vec![0; symbols.len() + PADDING];
//! dictionary.decode(&coded, symbols.len(), &mut decoded)?;
//! assert_eq!(decoded[..symbols.len()], symbols);
//! # Ok::<(), patchtree_tunstall::Error>(())
//! ```

mod decode;
mod dictionary;
mod encode;
mod error;
mod model;
mod storage;
mod train;
mod transitions;
mod tree;

pub use decode::PADDING;
pub use dictionary::Dictionary;
pub use error::Error;
