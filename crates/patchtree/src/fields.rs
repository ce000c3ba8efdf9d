//! Finds and gathers the bytes of fields, which lie apart from their patches' payloads.
//!
//! That takes up to three steps, each of which needs the last: the fields' codebook, the table of each block, and the
//! parts. The index keeps the first two. A [`FieldFetch`] says what to read next, so any kind of I/O can drive it.

use std::ops::Range;

use patchtree_codec::FieldCodebook;

use crate::format::fields::Block;
use crate::format::{Blob, PAGE_PATCHES};
use crate::{Error, Header, Index, Model, PatchId, Result};

/// Unwanted bytes between two parts that cost less than another request.
const REMOTE_GAP_BYTES: u64 = 4 << 10;

/// A set of scalar columns, or of fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Columns([u64; 4]);

impl Columns {
    pub const ALL: Self = Self([u64::MAX; 4]);

    pub fn of(columns: impl IntoIterator<Item = usize>) -> Self {
        let mut set = Self([0; 4]);
        for column in columns {
            set.insert(column);
        }
        set
    }

    fn insert(&mut self, column: usize) {
        if let Some(word) = self.0.get_mut(column / 64) {
            *word |= 1 << (column % 64);
        }
    }

    fn contains(&self, column: usize) -> bool {
        self.0.get(column / 64).is_some_and(|word| word >> (column % 64) & 1 == 1)
    }

    /// The numbers of the fields that have a column in the set.
    fn fields(self, header: &Header) -> impl Iterator<Item = usize> {
        let fields = header.scalar_columns().skip(header.scalars.len() - header.field_scalars().len());
        fields.enumerate().filter_map(move |(field, (scalar, first))| {
            (first..first + scalar.value_type.columns()).any(|column| self.contains(column)).then_some(field)
        })
    }

    fn has_a_field(self, header: &Header) -> bool {
        self.fields(header).next().is_some()
    }
}

/// A range of the file that a fetch needs.
#[derive(Clone)]
pub(crate) struct FieldRead {
    pub range: Range<u64>,
    content: Content,
}

#[derive(Clone, Copy)]
enum Content {
    Codebook,
    /// The table of the run that this patch is in.
    Table(PatchId),
    Parts,
}

/// One field of one patch.
struct Part {
    patch: PatchId,
    field: usize,
    /// Where it starts in the file, and among the fetched bytes.
    offset: u64,
    start: usize,
    blob: Blob,
}

/// The fields of some patches, on their way in. It keeps its memory from one use to the next.
#[derive(Default)]
pub(crate) struct FieldFetch {
    /// In rising order.
    patches: Vec<PatchId>,
    /// `None` if no field is wanted.
    columns: Option<Columns>,
    gap_bytes: u64,
    is_planned: bool,
    /// Those that have bytes, by patch and then by field.
    parts: Vec<Part>,
    /// What is still to be read, the next last.
    reads: Vec<Range<u64>>,
    bytes: Vec<u8>,
}

impl FieldFetch {
    /// Starts over, for the fields among `columns` of patches whose records are here.
    pub fn begin(&mut self, index: &Index, ids: impl Iterator<Item = PatchId>, columns: Columns, is_remote: bool) {
        self.columns = columns.has_a_field(index.header()).then_some(columns);
        self.gap_bytes = if is_remote { REMOTE_GAP_BYTES } else { 0 };
        self.is_planned = false;
        self.patches.clear();
        if self.columns.is_some() {
            self.patches.extend(ids);
            self.patches.sort_unstable();
        }
    }

    /// Reads the fields that a model's handle wants, waiting for its source.
    pub fn fetch(&mut self, model: &Model, ids: impl Iterator<Item = PatchId>, buffer: &mut Vec<u8>) -> Result<()> {
        self.begin(model.index(), ids, model.scalar_choice, model.source().is_remote());
        while let Some(read) = self.next_read(model.index()) {
            self.supply(model.index(), &read, model.read(read.range.clone(), buffer)?)?;
        }
        Ok(())
    }

    /// What to [`supply`](Self::supply) next, or nothing once all is here.
    pub fn next_read(&mut self, index: &Index) -> Option<FieldRead> {
        let columns = self.columns?;
        if !self.is_planned {
            let Some(codebook) = index.field_codebook.get() else {
                return Some(FieldRead { range: index.field_codebook_range(), content: Content::Codebook });
            };
            for &id in &self.patches {
                let (_, block) = index.run_of(id);
                if block.loaded.get().is_none() {
                    return Some(FieldRead { range: block.table_range(), content: Content::Table(id) });
                }
            }
            self.find_parts(index, codebook, columns);
            self.plan_reads();
        }
        self.reads.last().map(|range| FieldRead { range: range.clone(), content: Content::Parts })
    }

    /// Takes in the bytes of the read that [`next_read`](Self::next_read) gave.
    pub fn supply(&mut self, index: &Index, read: &FieldRead, bytes: &[u8]) -> Result<()> {
        let start = read.range.start;
        let result = match read.content {
            Content::Codebook => index
                .supply_field_codebook(bytes)
                .map_err(|error| error.at(format_args!("the fields' codebook at byte {start}"))),
            Content::Table(id) => {
                index.supply_table(id, bytes).map_err(|error| error.at("the table of its fields").in_patch(id, start))
            }
            Content::Parts => {
                self.reads.pop();
                self.bytes.extend_from_slice(bytes);
                Ok(())
            }
        };
        result.map_err(|error| error.at(index.name()))
    }

    fn find_parts(&mut self, index: &Index, codebook: &FieldCodebook, columns: Columns) {
        let with_dependency = |field| [Some(field), codebook.depends_on(field)];
        let wanted = Columns::of(columns.fields(index.header()).flat_map(with_dependency).flatten());
        self.parts.clear();
        let mut rest = &self.patches[..];
        while let Some(&first) = rest.first() {
            let (run, block) = index.run_of(first);
            let (ids, later) = rest.split_at(rest.partition_point(|&id| id < run.end));
            let table = block.loaded.get().expect("tables are read before parts");
            let visit = |field, place, offset, blob| {
                let patch = run.start + place as u32;
                if wanted.contains(field) && ids.binary_search(&patch).is_ok() {
                    self.parts.push(Part { patch, field, offset, start: 0, blob });
                }
            };
            block.for_each_part(table, [codebook.kinds().len(), run.len()], visit).expect("the table was checked");
            rest = later;
        }
    }

    /// Merges the parts, which are in the file's order, into reads.
    fn plan_reads(&mut self) {
        self.reads.clear();
        let mut length = 0;
        for part in &mut self.parts {
            let end = part.offset + u64::from(part.blob.bytes);
            match self.reads.last_mut().filter(|read| part.offset <= read.end + self.gap_bytes) {
                Some(read) => length += (end - std::mem::replace(&mut read.end, end)) as usize,
                None => {
                    self.reads.push(part.offset..end);
                    length += part.blob.bytes as usize;
                }
            }
            part.start = length - part.blob.bytes as usize;
        }
        self.reads.reverse();
        self.parts.sort_unstable_by_key(|part| (part.patch, part.field));
        self.bytes.clear();
        self.is_planned = true;
    }

    /// The fields of one of the patches, checked against their checksums; or nothing if none was wanted.
    pub fn of_patch(&self, index: &Index, id: PatchId) -> Result<Option<PatchFields<'_>>> {
        if self.columns.is_none() {
            return Ok(None);
        }
        let later = &self.parts[self.parts.partition_point(|part| part.patch < id)..];
        let fields =
            PatchFields { parts: &later[..later.partition_point(|part| part.patch == id)], bytes: &self.bytes };
        for part in fields.parts {
            part.blob.check(fields.part(part.field)).map_err(|error| {
                let name = &index.header().field_scalars()[part.field].name;
                error.at(format_args!("field {name:?}")).in_patch(id, part.offset).at(index.name())
            })?;
        }
        Ok(Some(fields))
    }
}

/// The fetched fields of one patch.
#[derive(Clone, Copy)]
pub(crate) struct PatchFields<'a> {
    parts: &'a [Part],
    bytes: &'a [u8],
}

impl<'a> PatchFields<'a> {
    /// No bytes if the field was not wanted, or is zero throughout.
    pub fn part(&self, field: usize) -> &'a [u8] {
        let part = self.parts.binary_search_by_key(&field, |part| part.field).map(|place| &self.parts[place]);
        part.map_or(&[], |part| &self.bytes[part.start..][..part.blob.bytes as usize])
    }
}

impl Index {
    /// The run of a patch whose record is here, in a file with fields.
    fn run_of(&self, id: PatchId) -> (Range<PatchId>, &Block) {
        let block = |id| self.get(id).expect("a page is read whole").block.as_deref();
        let page_start = id - id % PAGE_PATCHES;
        let first = (page_start..id).rfind(|&earlier| block(earlier).is_some()).map_or(page_start, |last| last + 1);
        let end = (id..page_start + PAGE_PATCHES).find_map(|last| Some((first..last + 1, block(last)?)));
        end.expect("every page ends a run")
    }

    fn field_codebook_range(&self) -> Range<u64> {
        let (_, first_block) = self.run_of(0);
        let length = self.header().fields.map_or(0, |store| u64::from(store.codebook.bytes));
        first_block.offset - length..first_block.offset
    }

    fn supply_field_codebook(&self, bytes: &[u8]) -> Result<()> {
        self.header().fields.expect("only a file with fields is asked for them").codebook.check(bytes)?;
        let codebook = FieldCodebook::from_bytes(bytes).map_err(|error| Error::damaged(error.to_string()))?;
        let columns = self.header().field_scalars().iter().map(|scalar| scalar.value_type.columns());
        if !columns.eq(codebook.kinds().map(|kind| kind.columns())) {
            return Err(Error::damaged("it is not for the fields that the header names"));
        }
        self.field_codebook.get_or_init(|| codebook);
        Ok(())
    }

    fn supply_table(&self, id: PatchId, bytes: &[u8]) -> Result<()> {
        let (run, block) = self.run_of(id);
        block.table.check(bytes)?;
        block.for_each_part(bytes, [self.header().field_scalars().len(), run.len()], |_, _, _, _| {})?;
        block.loaded.get_or_init(|| bytes.into());
        Ok(())
    }
}
