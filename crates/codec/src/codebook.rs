//! What all the patches of a model share.

use patchtree_patch::{MeshPatch, Schema};
use patchtree_tunstall::Dictionary;

use crate::bytes::Reader;
use crate::entropy::{Stream, SymbolDecoder, SymbolEncoder, SymbolLog};
use crate::input::check_schema;
use crate::predictor::{Example, Predictors};
use crate::{Encoder, Error};

/// More examples than this do not give better predictors.
const PREDICTOR_EXAMPLES: usize = 12_000;

/// Trained predictors and Tunstall dictionaries. It can code any patch of its schema, however unlike its samples.
#[derive(Clone, Debug)]
pub struct Codebook {
    pub(crate) schema: Schema,
    pub(crate) predictors: Predictors,
    /// One for each stream that the schema uses, by the stream's number.
    pub(crate) dictionaries: Vec<Option<Dictionary>>,
    /// In a progressive codebook, the one for bases. Its own dictionaries are then for splits.
    pub(crate) base: Option<Box<Codebook>>,
}

impl Codebook {
    /// Trains on a few typical patches; 100,000 vertices are plenty. `expected_vertices` is how many it will code in
    /// all, which decides how large its dictionaries may grow. The same arguments always give the same codebook.
    pub fn train(schema: Schema, samples: &[&MeshPatch], expected_vertices: u64) -> Result<Self, Error> {
        check_schema(&schema)?;
        let sample_vertices = samples.iter().map(|patch| patch.positions.len()).sum::<usize>().max(1);
        let mut encoder = Encoder::new();
        let mut examples: Vec<Example> = Vec::new();
        for patch in samples {
            examples.extend(encoder.examples(&schema, patch)?.step_by(sample_vertices.div_ceil(PREDICTOR_EXAMPLES)));
        }
        let mut codebook =
            Self { schema, predictors: Predictors::train(&examples), dictionaries: Vec::new(), base: None };

        let mut log = SymbolLog::default();
        for patch in samples {
            encoder.write_payload(&codebook, &mut log, patch, &mut Vec::new())?;
        }
        codebook.dictionaries = train_dictionaries(&schema, Stream::alphabet, &log, sample_vertices, expected_vertices);
        Ok(codebook)
    }

    /// The attributes of the patches that it codes.
    pub fn schema(&self) -> Schema {
        self.schema
    }

    /// The dictionary for a stream, if the schema has that stream.
    pub(crate) fn dictionary(&self, stream: Stream) -> Option<&Dictionary> {
        self.dictionaries.get(stream as usize)?.as_ref()
    }

    /// The codebook as it is stored. The schema is not part of it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        match &self.base {
            Some(base) => bytes = base.to_bytes(),
            None => self.predictors.write(&mut bytes),
        }
        self.dictionaries.iter().flatten().for_each(|dictionary| dictionary.write(&mut bytes));
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. The result encodes and decodes exactly as the original does.
    pub fn from_bytes(schema: Schema, bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes);
        let codebook = Self::read(schema, &mut reader)?;
        reader.finish().map(|()| codebook)
    }

    pub(crate) fn read(schema: Schema, reader: &mut Reader) -> Result<Self, Error> {
        check_schema(&schema)?;
        let predictors = Predictors::read(reader)?;
        Ok(Self { schema, predictors, dictionaries: read_dictionaries(&schema, Stream::alphabet, reader)?, base: None })
    }
}

pub(crate) fn train_dictionaries(
    schema: &Schema,
    alphabet: fn(Stream) -> usize,
    log: &SymbolLog,
    sample_vertices: usize,
    expected_vertices: u64,
) -> Vec<Option<Dictionary>> {
    let train = |stream: Stream| {
        let runs = log.of(stream);
        let symbols = runs.iter().map(|run| run.len() as u64).sum::<u64>();
        let expected_symbols = symbols.saturating_mul(expected_vertices) / sample_vertices.max(1) as u64;
        Dictionary::train(alphabet(stream), &runs, expected_symbols)
    };
    Stream::ALL.iter().map(|&stream| uses(schema, stream).then(|| train(stream))).collect()
}

pub(crate) fn read_dictionaries(
    schema: &Schema,
    alphabet: fn(Stream) -> usize,
    reader: &mut Reader,
) -> Result<Vec<Option<Dictionary>>, Error> {
    let mut read = |stream: Stream| match Dictionary::read(&mut reader.rest) {
        Ok(dictionary) if dictionary.alphabet() >= alphabet(stream) => Ok(dictionary),
        _ => Err(reader.damaged("a dictionary is damaged")),
    };
    Stream::ALL.iter().map(|&stream| uses(schema, stream).then(|| read(stream)).transpose()).collect()
}

fn uses(schema: &Schema, stream: Stream) -> bool {
    match stream {
        Stream::Connectivity | Stream::Predictors | Stream::Positions => true,
        Stream::Normals => schema.normal_bits.is_some(),
        Stream::Colours => schema.colour.is_some(),
        Stream::Uvs => schema.uvs,
        Stream::Scalars => schema.scalar_columns > 0,
    }
}

/// The coder that files use.
pub(crate) struct Tunstall<'a>(pub &'a Codebook);

impl SymbolEncoder for Tunstall<'_> {
    fn encode(&mut self, stream: Stream, symbols: &[u8], out: &mut Vec<u8>) {
        let dictionary = self.0.dictionary(stream).expect("the encoder writes only the schema's streams");
        dictionary.encode(symbols, out).expect("a codebook's dictionaries hold their streams' alphabets");
    }
}

impl SymbolDecoder for Tunstall<'_> {
    fn decode(&mut self, stream: Stream, coded: &[u8], count: usize, out: &mut [u8]) -> bool {
        self.0.dictionary(stream).is_some_and(|dictionary| dictionary.decode(coded, count, out).is_ok())
    }
}
