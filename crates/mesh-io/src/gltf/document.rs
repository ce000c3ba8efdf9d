//! A glTF file as lists of items, each of which is parsed when it is asked for.

use std::borrow::Cow;
use std::ops::Range;

use patchtree_gltf::container::{self, Opening};
use patchtree_gltf::json::{list, whole};
use serde_json::{Map, Value};

use super::text::{Parts, Span, Text};
use crate::Error;
use crate::source::Source;

/// The top-level lists whose items are looked up by number.
const LISTS: [&str; 11] = [
    "accessors",
    "bufferViews",
    "meshes",
    "nodes",
    "materials",
    "buffers",
    "images",
    "samplers",
    "scenes",
    "skins",
    "textures",
];

/// Members of an item that may be very long, or that nothing here reads.
const UNPARSED: [&str; 8] = ["children", "extras", "joints", "max", "min", "nodes", "primitives", "uri"];

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// An element of one of the file's top-level lists, which errors can name.
pub(super) struct Item<'a> {
    /// Without its [`UNPARSED`] members.
    pub json: Cow<'a, Value>,
    pub number: usize,
    list: &'static str,
    source: &'a Source,
    unparsed: Vec<(String, Span)>,
}

impl<'a> Item<'a> {
    pub fn malformed(&self, cause: impl std::fmt::Display) -> Error {
        self.source.malformed(format!("{}[{}]: {cause}", self.list, self.number))
    }

    /// A part of this item, whose errors name the whole.
    pub fn with<'b>(&self, json: &'b Value) -> Item<'b>
    where
        'a: 'b,
    {
        Item { json: Cow::Borrowed(json), unparsed: Vec::new(), ..*self }
    }

    /// Where one of the [`UNPARSED`] members lies.
    pub fn span(&self, key: &str) -> Option<Span> {
        find(&self.unparsed, key)
    }

    pub fn optional(&self, key: &str) -> Result<Option<u64>, Error> {
        match &self.json[key] {
            Value::Null => Ok(None),
            value => {
                whole(value).map(Some).ok_or_else(|| self.malformed(format!("expected {key} to be a whole number")))
            }
        }
    }

    pub fn required(&self, key: &str) -> Result<u64, Error> {
        self.optional(key)?.ok_or_else(|| self.malformed(format!("expected {key}")))
    }

    pub fn numbers<const N: usize>(&self, key: &str, default: [f64; N]) -> Result<[f64; N], Error> {
        if self.json[key].is_null() {
            return Ok(default);
        }
        let numbers: Option<Vec<f64>> = list(&self.json[key]).iter().map(Value::as_f64).collect();
        numbers
            .and_then(|n| n.try_into().ok())
            .ok_or_else(|| self.malformed(format!("expected {key} to be {N} numbers")))
    }
}

/// Of a key that is repeated, the last counts, as it does for the parser.
fn find(members: &[(String, Span)], key: &str) -> Option<Span> {
    members.iter().rfind(|(name, _)| name == key).map(|(_, span)| span.clone())
}

pub(super) struct Document {
    pub source: Source,
    pub text: Text,
    /// Where a GLB's binary chunk lies.
    pub binary: Option<Range<u64>>,
    /// The top-level members.
    pub members: Vec<(String, Span)>,
    /// The members of the top-level `extensions`.
    extensions: Vec<(String, Span)>,
    /// One for each of [`LISTS`].
    lists: Vec<Parts>,
}

impl Document {
    pub fn open(source: &Source) -> Result<Self, Error> {
        let is_glb = source.head(4)? == container::MAGIC;
        let (mut span, binary) = if is_glb { chunks(source)? } else { (0..source.len(), None) };
        if span.end - span.start >= 3 && source.bytes(span.start, 3)? == BYTE_ORDER_MARK {
            span.start += 3;
        }
        let text = Text::new(source, span.clone(), is_glb);
        let not_gltf = || source.unsupported("this is JSON, but not glTF");
        let members = text.members(span)?.ok_or_else(|| source.malformed("expected the JSON to be an object"))?;
        let object = |key| find(&members, key).map_or(Ok(None), |span| text.members(span));
        let meshes = find(&members, "meshes");
        if object("meshes")?.is_some() {
            return Err(old_version(source));
        }
        if meshes.is_none() && object("asset")?.is_none_or(|asset| find(&asset, "version").is_none()) {
            return Err(not_gltf());
        }
        let extensions = object("extensions")?.unwrap_or_default();
        let items = |key: &&str| find(&members, key).map_or(Ok(Parts::default()), |span| text.items(span));
        let lists = LISTS.iter().map(items).collect::<Result<_, _>>()?;
        Ok(Self { source: source.clone(), text, binary, members, extensions, lists })
    }

    /// The memory that the places of the items take.
    pub fn index_bytes(&self) -> u64 {
        self.lists.iter().map(|parts| (parts.len() * size_of::<u64>()) as u64).sum()
    }

    /// A top-level member that is short, or null.
    pub fn member(&self, key: &str) -> Result<Value, Error> {
        find(&self.members, key).map_or(Ok(Value::Null), |span| self.text.parse(span))
    }

    /// A top-level extension that is short, or null.
    pub fn extension(&self, name: &str) -> Result<Value, Error> {
        find(&self.extensions, name).map_or(Ok(Value::Null), |span| self.text.parse(span))
    }

    /// Whether a top-level list has any item. It need not be one of [`LISTS`].
    pub fn has_any(&self, key: &str) -> Result<bool, Error> {
        find(&self.members, key).map_or(Ok(false), |span| Ok(self.text.items(span)?.len() > 0))
    }

    fn parts(&self, list: &str) -> Option<&Parts> {
        LISTS.iter().position(|&name| name == list).map(|at| &self.lists[at])
    }

    /// How many items one of [`LISTS`] has.
    pub fn count(&self, list: &str) -> u64 {
        self.parts(list).map_or(0, |parts| parts.len() as u64)
    }

    /// Where an item lies, which fails if it does not exist.
    pub fn locate(&self, list: &str, number: u64) -> Result<Span, Error> {
        self.parts(list).and_then(|parts| parts.get(usize::try_from(number).ok()?)).ok_or_else(|| {
            self.source.malformed(format!("{list}[{number}] is used, but there are only {}", self.count(list)))
        })
    }

    pub fn item(&self, list: &'static str, number: u64) -> Result<Item<'_>, Error> {
        self.item_without(list, number, &UNPARSED)
    }

    pub fn item_without(&self, list: &'static str, number: u64, keys: &[&str]) -> Result<Item<'_>, Error> {
        let span = self.locate(list, number)?;
        let mut unparsed = Vec::new();
        let json = match self.text.members(span.clone())? {
            None => self.text.parse(span)?,
            Some(members) => {
                let mut object = Map::new();
                for (key, span) in members {
                    if keys.contains(&key.as_str()) {
                        unparsed.push((key, span));
                    } else {
                        object.insert(key, self.text.parse(span)?);
                    }
                }
                object.into()
            }
        };
        Ok(Item { json: Cow::Owned(json), number: number as usize, list, source: &self.source, unparsed })
    }

    /// JSON that has been parsed already, as an item.
    pub fn as_item<'a>(&'a self, list: &'static str, number: usize, json: &'a Value) -> Item<'a> {
        Item { json: Cow::Borrowed(json), number, list, source: &self.source, unparsed: Vec::new() }
    }

    fn spans(&self, item: &Item<'_>, key: &str) -> Result<impl Iterator<Item = Span> + use<>, Error> {
        Ok(item.span(key).map(|span| self.text.items(span)).transpose()?.unwrap_or_default().into_spans())
    }

    /// The nodes that an item lists under `key`. They exist.
    pub fn node_numbers(&self, item: &Item<'_>, key: &str) -> Result<Vec<u32>, Error> {
        let number = |span| {
            let number = whole(&self.text.parse(span)?);
            let number = number.ok_or_else(|| item.malformed(format!("expected {key} to be whole numbers")))?;
            self.locate("nodes", number).map(|_| number as u32)
        };
        self.spans(item, key)?.map(number).collect()
    }

    /// A mesh's primitives, whose errors name the mesh.
    pub fn primitives<'a>(
        &'a self,
        mesh: &Item<'_>,
    ) -> Result<impl Iterator<Item = Result<Item<'a>, Error>> + use<'a>, Error> {
        let number = mesh.number;
        Ok(self.spans(mesh, "primitives")?.map(move |span| {
            let json = Cow::Owned(self.text.parse(span)?);
            Ok(Item { json, number, list: "meshes", source: &self.source, unparsed: Vec::new() })
        }))
    }
}

fn old_version(source: &Source) -> Error {
    source.unsupported("only glTF 2.0 can be read; convert the file with gltf-pipeline")
}

/// Where a GLB's JSON and binary data lie.
fn chunks(source: &Source) -> Result<(Span, Option<Range<u64>>), Error> {
    let opening = Opening::parse(&source.bytes(0, container::OPENING_BYTES)?).map_err(|error| match error {
        container::Error::Version => old_version(source),
        other => source.malformed_at_byte(16, other.to_string()),
    })?;
    let check = |range: &Range<u64>| source.check_range(range.start, range.end - range.start);
    check(&opening.json)?;
    let binary = opening.find_binary(|offset, bytes| source.read_at(offset, bytes))?;
    binary.as_ref().map(check).transpose()?;
    Ok((opening.json, binary))
}
