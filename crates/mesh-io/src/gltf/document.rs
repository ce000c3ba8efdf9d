//! A glTF file's JSON, and the bytes that it points to.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use serde_json::Value;

use crate::error::quoted;
use crate::field::array_at;
use crate::source::Source;
use crate::text::encoding;
use crate::{Error, Image, Place, ReadOptions, companion};

/// A range of a file or of memory.
#[derive(Clone)]
pub(super) struct Data {
    store: Store,
    offset: u64,
    pub len: u64,
}

#[derive(Clone)]
enum Store {
    File(Source),
    Memory(Arc<Vec<u8>>),
}

impl Data {
    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        Self { offset: 0, len: bytes.len() as u64, store: Store::Memory(Arc::new(bytes)) }
    }

    pub fn part(&self, offset: u64, len: u64) -> Option<Self> {
        (offset.checked_add(len)? <= self.len).then(|| Self {
            store: self.store.clone(),
            offset: self.offset + offset,
            len,
        })
    }

    /// The range must lie within the data.
    pub fn read(&self, offset: u64, len: u64) -> Result<Cow<'_, [u8]>, Error> {
        match &self.store {
            Store::File(source) => source.bytes(self.offset + offset, len).map(Cow::Owned),
            Store::Memory(bytes) => Ok(Cow::Borrowed(&bytes[(self.offset + offset) as usize..][..len as usize])),
        }
    }

    pub fn to_image(&self) -> Result<Image, Error> {
        Ok(match &self.store {
            Store::File(source) if let Some(path) = source.lasting_path() => {
                Image::Range { path: path.into(), offset: self.offset, length: self.len }
            }
            _ => Image::Bytes(self.read(0, self.len)?.into()),
        })
    }
}

/// An element of one of the file's top-level arrays, which errors can name.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub json: &'a Value,
    pub number: usize,
    array: &'static str,
    source: &'a Source,
}

impl<'a> Item<'a> {
    pub fn malformed(&self, cause: impl std::fmt::Display) -> Error {
        self.source.malformed(format!("{}[{}]: {cause}", self.array, self.number))
    }

    /// A part of this item, whose errors name the whole.
    pub fn with(self, json: &'a Value) -> Self {
        Self { json, ..self }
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

/// A count or an index. JSON does not tell 3 from 3.0.
pub fn whole(value: &Value) -> Option<u64> {
    value.as_f64().filter(|number| number.fract() == 0.0 && (0.0..9e15).contains(number)).map(|number| number as u64)
}

/// The items of an array, or none if the value is something else.
pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(super) struct Document {
    pub source: Source,
    pub json: Value,
    /// A GLB's binary chunk.
    binary: Option<Data>,
}

impl Document {
    pub fn read(source: &Source) -> Result<Self, Error> {
        let is_glb = source.head(4)? == b"glTF";
        let (text, binary) = if is_glb { split_glb(source)? } else { (source.head(u64::MAX)?, None) };
        let text = String::from_utf8_lossy(&text[encoding::mark_len(&text)..]);
        let json: Value = serde_json::from_str(text.trim_end_matches(|c| c <= ' ')).map_err(|error| {
            let place = if is_glb { Place::Byte(20) } else { Place::Line(error.line() as u64) };
            let state = if error.is_eof() { "cut off" } else { "malformed" };
            source.malformed(format!("the JSON is {state}: {error}")).at(place)
        })?;
        match &json["asset"]["version"] {
            _ if json["meshes"].is_object() => Err(old_version(source)),
            Value::Null if json["meshes"].is_null() => Err(source.unsupported("this is JSON, but not glTF")),
            _ => Ok(Self { source: source.clone(), json, binary }),
        }
    }

    pub fn item(&self, array: &'static str, number: u64) -> Result<Item<'_>, Error> {
        let items = list(&self.json[array]);
        let absent = || self.source.malformed(format!("{array}[{number}] is used, but there are only {}", items.len()));
        let json = items.get(number as usize).ok_or_else(absent)?;
        Ok(Item { json, number: number as usize, array, source: &self.source })
    }
}

fn old_version(source: &Source) -> Error {
    source.unsupported("only glTF 2.0 can be read; convert the file with gltf-pipeline")
}

fn split_glb(source: &Source) -> Result<(Vec<u8>, Option<Data>), Error> {
    let word = |bytes: &[u8], at| u64::from(u32::from_le_bytes(array_at(bytes, at)));
    let head = source.bytes(0, 20)?;
    if word(&head, 4) != 2 {
        return Err(old_version(source));
    }
    if &head[16..] != b"JSON" {
        return Err(source.malformed_at_byte(16, format!("expected the JSON chunk, found {}", quoted(&head[16..]))));
    }
    let text = source.bytes(20, word(&head, 12))?;
    let (mut offset, end) = (20 + text.len() as u64, word(&head, 8));
    while offset + 8 <= end {
        let chunk = source.bytes(offset, 8)?;
        let len = word(&chunk, 0);
        source.check_range(offset + 8, len)?;
        if &chunk[4..] == b"BIN\0" {
            return Ok((text, Some(Data { store: Store::File(source.clone()), offset: offset + 8, len })));
        }
        offset += 8 + len;
    }
    Ok((text, None))
}

/// Buffers and decompressed views, opened when first used.
pub(super) struct Buffers<'a> {
    pub document: &'a Document,
    options: &'a ReadOptions,
    buffers: HashMap<u64, Data>,
    views: HashMap<u64, Data>,
}

impl<'a> Buffers<'a> {
    pub fn new(document: &'a Document, options: &'a ReadOptions) -> Self {
        Self { document, options, buffers: HashMap::new(), views: HashMap::new() }
    }

    fn buffer(&mut self, number: u64) -> Result<Data, Error> {
        if let Some(data) = self.buffers.get(&number) {
            return Ok(data.clone());
        }
        let buffer = self.document.item("buffers", number)?;
        let data = match buffer.json["uri"].as_str() {
            None => self.document.binary.clone().ok_or_else(|| buffer.malformed("expected a uri or a binary chunk"))?,
            Some(uri) => match embedded(&buffer, uri)? {
                Some(bytes) => Data::of_bytes(bytes),
                None => {
                    let path = self.find(uri)?.map_err(|tried| {
                        buffer.malformed(format!(
                            "its file was not found: tried {}",
                            tried[0].display().to_string().escape_debug()
                        ))
                    })?;
                    let source = Source::open_bytes(&path, self.options)?;
                    source.check_range(0, buffer.optional("byteLength")?.unwrap_or(0))?;
                    Data { offset: 0, len: source.len(), store: Store::File(source) }
                }
            },
        };
        // Some exporters write a file for each mesh, and a process may hold only so many open.
        if self.buffers.len() >= 32 {
            self.buffers.clear();
        }
        self.buffers.insert(number, data.clone());
        Ok(data)
    }

    /// Finds a URI's file, whether or not its exporter escaped the name.
    pub fn find(&self, uri: &str) -> Result<companion::Search, Error> {
        let model = &self.document.source;
        let name = encoding::decode(&unescape(uri.strip_prefix("file://").unwrap_or(uri)));
        Ok(match model.companions().find(model.path(), &name)? {
            Err(tried) => model.companions().find(model.path(), uri)?.map_err(|_| tried),
            found => found,
        })
    }

    /// The bytes that `range` names with its `buffer`, `byteOffset` and `byteLength`.
    fn range(&mut self, range: Item<'_>) -> Result<Data, Error> {
        let buffer = self.buffer(range.required("buffer")?)?;
        let (offset, len) = (range.optional("byteOffset")?.unwrap_or(0), range.required("byteLength")?);
        buffer.part(offset, len).ok_or_else(|| {
            range.malformed(format!("expected {len} bytes from byte {offset} of a buffer that has {}", buffer.len))
        })
    }

    pub fn view(&mut self, number: u64) -> Result<Data, Error> {
        let view = self.document.item("bufferViews", number)?;
        let Some(compressed) = super::meshopt::EXTENSIONS.iter().find_map(|name| view.json["extensions"].get(name))
        else {
            return self.range(view);
        };
        if let Some(data) = self.views.get(&number) {
            return Ok(data.clone());
        }
        let encoded = self.range(view.with(compressed))?;
        let data = Data::of_bytes(super::meshopt::decode(view.with(compressed), &encoded.read(0, encoded.len)?)?);
        // A primitive's few views must fit together, or each primitive would decode them all again.
        let held: u64 = self.views.values().map(|data| data.len).sum();
        if self.views.len() >= 8 && held > self.options.table_bytes(2) as u64 {
            self.views.clear();
        }
        self.views.insert(number, data.clone());
        Ok(data)
    }
}

/// The bytes of a `data:` URI.
pub(super) fn embedded(item: &Item<'_>, uri: &str) -> Result<Option<Vec<u8>>, Error> {
    const BASE64: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::STANDARD,
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
    );
    let Some((kind, text)) = uri.strip_prefix("data:").and_then(|rest| rest.split_once(',')) else { return Ok(None) };
    let mut bytes = unescape(text);
    if !kind.ends_with(";base64") {
        return Ok(Some(bytes));
    }
    bytes.retain(|byte| !byte.is_ascii_whitespace());
    BASE64.decode(bytes).map(Some).map_err(|error| item.malformed(format!("expected base64 in the uri: {error}")))
}

fn unescape(uri: &str) -> Vec<u8> {
    let mut parts = uri.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let escaped = part.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok());
        bytes.push(escaped.unwrap_or(b'%'));
        bytes.extend_from_slice(&part.as_bytes()[if escaped.is_some() { 2 } else { 0 }..]);
    }
    bytes
}
