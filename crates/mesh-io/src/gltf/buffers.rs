//! The bytes that a file's buffers, buffer views and images point to.

use std::collections::HashMap;

use patchtree_gltf::meshopt;
use percent_encoding::percent_decode_str;

use super::data::{Data, Spill};
use super::data_uri;
use super::document::{Document, Item};
use super::text::Span;
use crate::source::Source;
use crate::text::encoding;
use crate::{Error, Image, ReadOptions, companion};

/// Some exporters write a file for each mesh, and a process may hold only so many open.
const MOST_OPEN_FILES: usize = 32;
/// The bytes of images that may stay in memory. They outlive the reader, and so its budget.
const IMAGE_ROOM: usize = 1 << 20;
/// No file has a longer name.
const LONGEST_URI: u64 = 1 << 16;

/// What it takes to remember one decoded buffer or view, in a table that is at least a third full.
pub(super) const BYTES_PER_DECODED: u64 = 3 * size_of::<(u64, Data)>() as u64;

enum Uri {
    Absent,
    Data(Span),
    File(String),
}

/// Buffers and decompressed views, opened when first used.
pub(super) struct Buffers<'a> {
    pub document: &'a Document,
    options: &'a ReadOptions,
    open_buffers: HashMap<u64, Data>,
    decoded_buffers: HashMap<u64, Data>,
    decoded_views: HashMap<u64, Data>,
    geometry: Spill,
    images: Spill,
}

impl<'a> Buffers<'a> {
    pub fn new(document: &'a Document, options: &'a ReadOptions) -> Self {
        Self {
            document,
            options,
            open_buffers: HashMap::new(),
            decoded_buffers: HashMap::new(),
            decoded_views: HashMap::new(),
            geometry: Spill::new(&document.source, options.table_bytes(2), options),
            images: Spill::new(&document.source, IMAGE_ROOM, options),
        }
    }

    fn uri(&self, item: &Item<'_>) -> Result<Uri, Error> {
        let text = &self.document.text;
        let Some(span) = item.span("uri") else { return Ok(Uri::Absent) };
        let span = text.trim(span)?;
        if text.starts_with(span.clone(), data_uri::START)? {
            return Ok(Uri::Data(span));
        }
        if span.end - span.start > LONGEST_URI {
            return Err(item.malformed("expected its uri to be a file's name, or to start with data:"));
        }
        Ok(text.parse(span)?.as_str().map_or(Uri::Absent, |uri| Uri::File(uri.into())))
    }

    fn buffer(&mut self, number: u64) -> Result<Data, Error> {
        if let Some(data) = self.open_buffers.get(&number).or(self.decoded_buffers.get(&number)) {
            return Ok(data.clone());
        }
        let document = self.document;
        let buffer = document.item("buffers", number)?;
        let data = match self.uri(&buffer)? {
            Uri::Absent => {
                let file = Data::of_file(document.source.clone());
                let chunk = document.binary.as_ref().and_then(|chunk| file.part(chunk.start, chunk.end - chunk.start));
                chunk.ok_or_else(|| buffer.malformed("expected a uri or a binary chunk"))?
            }
            Uri::File(uri) => self.open_file(&buffer, &uri)?,
            Uri::Data(span) => {
                let data = data_uri::decode(&document.text, span, &buffer, &mut self.geometry)?;
                self.decoded_buffers.insert(number, data.clone());
                return Ok(data);
            }
        };
        if self.open_buffers.len() >= MOST_OPEN_FILES {
            self.open_buffers.clear();
        }
        self.open_buffers.insert(number, data.clone());
        Ok(data)
    }

    fn open_file(&self, buffer: &Item<'_>, uri: &str) -> Result<Data, Error> {
        let path = self.find(uri)?.map_err(|tried| {
            buffer.malformed(format!("its file was not found: tried {}", tried[0].display().to_string().escape_debug()))
        })?;
        let source = Source::open_bytes(&path, self.options)?;
        source.check_range(0, buffer.optional("byteLength")?.unwrap_or(0))?;
        Ok(Data::of_file(source))
    }

    /// Finds a URI's file, whether or not its exporter escaped the name.
    fn find(&self, uri: &str) -> Result<companion::Search, Error> {
        let model = &self.document.source;
        let name: Vec<u8> = percent_decode_str(uri.strip_prefix("file://").unwrap_or(uri)).collect();
        Ok(match model.companions().find(model.path(), &encoding::decode(&name))? {
            Err(tried) => model.companions().find(model.path(), uri)?.map_err(|_| tried),
            found => found,
        })
    }

    /// The bytes that `range` names with its `buffer`, `byteOffset` and `byteLength`.
    fn range(&mut self, range: &Item<'_>) -> Result<Data, Error> {
        let buffer = self.buffer(range.required("buffer")?)?;
        let offset = range.optional("byteOffset")?.unwrap_or(0);
        let len = range.required("byteLength")?;
        buffer.part(offset, len).ok_or_else(|| {
            range.malformed(format!("expected {len} bytes from byte {offset} of a buffer that has {}", buffer.len))
        })
    }

    /// The bytes of the buffer view that `owner` names.
    pub fn view_of(&mut self, owner: &Item<'_>) -> Result<Data, Error> {
        self.view(&self.document.item("bufferViews", owner.required("bufferView")?)?)
    }

    pub fn view(&mut self, view: &Item<'_>) -> Result<Data, Error> {
        let Some(extension) = meshopt::extension_of(&view.json) else { return self.range(view) };
        let number = view.number as u64;
        if let Some(data) = self.decoded_views.get(&number) {
            return Ok(data.clone());
        }
        let encoded = self.range(&view.with(extension))?;
        let decoded = meshopt::decode(extension, &encoded.read(0, encoded.len)?);
        let data = self.geometry.keep(decoded.map_err(|error| view.malformed(error))?.bytes())?;
        self.decoded_views.insert(number, data.clone());
        Ok(data)
    }

    pub fn image(&mut self, number: u64) -> Result<Image, Error> {
        let document = self.document;
        let image = document.item("images", number)?;
        match self.uri(&image)? {
            Uri::Absent => self.view_of(&image)?.to_image(&mut self.images),
            Uri::Data(span) => data_uri::decode(&document.text, span, &image, &mut self.images)?.as_image(),
            Uri::File(uri) => {
                Ok(self.find(&uri)?.map_or_else(|tried| Image::Missing { name: uri, tried }, Image::File))
            }
        }
    }
}
