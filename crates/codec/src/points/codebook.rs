//! What all the patches of a cloud share.

use patchtree_patch::{PointPatch, Schema};
use patchtree_tunstall::Dictionary;

use super::PointEncoder;
use super::column::{SYMBOLS, train_dictionary};
use super::layout::Layout;
use crate::Error;
use crate::bytes::Reader;
use crate::input::check_schema;

/// A Tunstall dictionary for each column. It can code any patch of its schema, however unlike its samples.
#[derive(Clone, Debug)]
pub struct PointCodebook {
    schema: Schema,
    pub(super) dictionaries: Vec<Dictionary>,
}

impl PointCodebook {
    /// Trains on a few typical patches; 100,000 points are plenty. `expected_points` is how many it will code in all,
    /// which decides how large its dictionaries may grow. The same arguments always give the same codebook.
    pub fn train(schema: Schema, samples: &[&PointPatch], expected_points: u64) -> Result<Self, Error> {
        check(&schema)?;
        let mut runs: Vec<Vec<Vec<u8>>> = vec![Vec::new(); Layout::of(&schema).columns()];
        let mut encoder = PointEncoder::new();
        for patch in samples {
            encoder.write(&schema, patch, &mut Vec::new(), |column, symbols, _| runs[column].push(symbols.to_vec()))?;
        }
        let sample_points = samples.iter().map(|patch| patch.positions.len() as u64).sum();
        let train = |runs: &Vec<Vec<u8>>| train_dictionary(runs, sample_points, expected_points);
        Ok(Self { schema, dictionaries: runs.iter().map(train).collect() })
    }

    /// The attributes of the patches that it codes.
    pub fn schema(&self) -> Schema {
        self.schema
    }

    /// The codebook as it is stored. The schema is not part of it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.dictionaries.iter().for_each(|dictionary| dictionary.write(&mut bytes));
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. The result encodes and decodes exactly as the original does.
    pub fn from_bytes(schema: Schema, bytes: &[u8]) -> Result<Self, Error> {
        check(&schema)?;
        let mut reader = Reader::new(bytes);
        let read = |_| match Dictionary::read(&mut reader.rest) {
            Ok(dictionary) if dictionary.alphabet() == SYMBOLS => Ok(dictionary),
            _ => Err(reader.damaged("a dictionary is damaged")),
        };
        let dictionaries = (0..Layout::of(&schema).columns()).map(read).collect::<Result<_, _>>()?;
        reader.finish()?;
        Ok(Self { schema, dictionaries })
    }
}

fn check(schema: &Schema) -> Result<(), Error> {
    if schema.uvs { Err(Error::BadInput("points cannot have texture coordinates")) } else { check_schema(schema) }
}
