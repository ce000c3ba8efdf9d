//! A progressive codebook: a plain one for the bases, and dictionaries of its own for the splits.

use patchtree_patch::{MeshPatch, Schema};
use patchtree_tunstall::Dictionary;

use super::Splits;
use super::encode::coarse_base;
use super::surface::SHAPES;
use crate::bytes::Reader;
use crate::codebook::{read_dictionaries, train_dictionaries};
use crate::entropy::{Stream, SymbolLog};
use crate::input::{check_mesh, check_schema};
use crate::residuals::SIZE_SYMBOLS;
use crate::{Codebook, Encoder, Error};

/// The two streams whose dictionaries serve another purpose among splits.
pub(super) const SHAPE_STREAM: Stream = Stream::Connectivity;
pub(super) const GAPS: Stream = Stream::Predictors;

fn alphabet(stream: Stream) -> usize {
    if stream == SHAPE_STREAM { SHAPES } else { SIZE_SYMBOLS }
}

fn base_schema(schema: Schema) -> Result<Schema, Error> {
    check_schema(&schema)?;
    if schema.uvs {
        return Err(Error::BadInput("a progressive patch cannot have texture coordinates"));
    }
    Ok(schema.with_normal_bits(None))
}

impl Codebook {
    /// As [`train`](Self::train), for [progressive payloads](Encoder::encode_progressive). The schema must not have
    /// texture coordinates.
    pub fn train_progressive(
        schema: Schema,
        samples: &[(&MeshPatch, &Splits)],
        expected_vertices: u64,
    ) -> Result<Self, Error> {
        let bases =
            samples.iter().map(|(patch, splits)| check_mesh(patch, &schema).and_then(|()| coarse_base(patch, splits)));
        let bases = bases.collect::<Result<Vec<_>, _>>()?;
        let bases: Vec<&MeshPatch> = bases.iter().map(|(_, base, _)| base).collect();
        let mut codebook =
            Self::over(Self::train(base_schema(schema)?, &bases, expected_vertices / 2)?, schema, Vec::new());
        let (mut encoder, mut log) = (Encoder::new(), SymbolLog::default());
        for (patch, splits) in samples {
            encoder.encode_progressive_with(&codebook, &mut log, patch, splits, &mut Vec::new())?;
        }
        let sample_vertices = samples.iter().map(|(patch, _)| patch.positions.len()).sum();
        codebook.dictionaries = train_dictionaries(&schema, alphabet, &log, sample_vertices, expected_vertices);
        Ok(codebook)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote of a progressive codebook.
    pub fn progressive_from_bytes(schema: Schema, bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes);
        let base = Self::read(base_schema(schema)?, &mut reader)?;
        let dictionaries = read_dictionaries(&schema, alphabet, &mut reader)?;
        reader.finish()?;
        Ok(Self::over(base, schema, dictionaries))
    }

    fn over(base: Self, schema: Schema, dictionaries: Vec<Option<Dictionary>>) -> Self {
        Self { schema, predictors: base.predictors.clone(), dictionaries, base: Some(Box::new(base)) }
    }

    /// Whether its payloads are a base and splits.
    pub fn is_progressive(&self) -> bool {
        self.base.is_some()
    }
}
