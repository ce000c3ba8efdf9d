//! Whole LAS files as bytes, written and read from the specification without the project's own code.

use patchtree_synth::random::mix;

pub const RECORD_SIZES: [usize; 11] = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67];

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub owner: String,
    pub number: u16,
    pub description: String,
    pub content: Vec<u8>,
}

pub fn record(owner: &str, number: u16, content: impl Into<Vec<u8>>) -> Record {
    Record { owner: owner.into(), number, description: format!("about {number}"), content: content.into() }
}

#[derive(Clone, Debug, PartialEq)]
pub struct File {
    /// Bytes 4 to 93: identifiers, encoding, version and date.
    pub identity: Vec<u8>,
    pub format: u8,
    pub scale: [f64; 3],
    pub offset: [f64; 3],
    pub after_header: Vec<u8>,
    pub records: Vec<Record>,
    pub before_points: Vec<u8>,
    /// Sorted, since their order is not kept.
    pub points: Vec<Vec<u8>>,
    pub later_records: Vec<Record>,
    /// The one of those that the header points to as the waveforms.
    pub waveforms: Option<usize>,
}

fn padded(text: &str, len: usize) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    bytes.resize(len, 0);
    bytes
}

fn unsigned(bytes: &[u8], at: usize, size: usize) -> usize {
    bytes[at..at + size].iter().rev().fold(0, |value, &byte| value << 8 | usize::from(byte))
}

fn header_len(minor: u8) -> usize {
    [227, 227, 227, 235, 375][usize::from(minor)]
}

/// An extra field's descriptor, with a no-data value. Each item has the same scale and offset, if any.
pub fn descriptor(name: &str, data_type: u8, scaling: Option<(f64, f64)>) -> Vec<u8> {
    let mut bytes = [vec![0, 0, data_type, 1], padded(name, 156), padded("a comment", 32)].concat();
    bytes[40] = 99;
    if let Some((scale, offset)) = scaling {
        bytes[3] |= 0b11000;
        bytes[112..160].copy_from_slice(&[scale.to_le_bytes().repeat(3), offset.to_le_bytes().repeat(3)].concat());
    }
    bytes
}

impl File {
    /// Every byte of every point is random, but that the positions are within 16 bits.
    pub fn random(minor: u8, format: u8, extra_bytes: usize, seed: u64) -> Self {
        let size = RECORD_SIZES[usize::from(format)] + extra_bytes;
        let point = |number: u64| {
            let byte = |at: usize| mix(seed << 40 | number << 16 | at as u64) as u8;
            (0..size).map(|at| if at < 12 && at % 4 >= 2 { 0 } else { byte(at) }).collect()
        };
        let mut points: Vec<Vec<u8>> = (0..300).map(point).collect();
        points.sort();
        // Format 6 and later must say that their reference system would be WKT.
        let encoding = if format >= 6 { 0x10 } else { 0 };
        let identity = [
            vec![7, 1, encoding, 0],
            (1..=16).collect(),
            vec![1, minor],
            padded("Scanner 9", 32),
            padded("Field software 2.1", 32),
            vec![45, 0, 0xE8, 7],
        ];
        Self {
            identity: identity.concat(),
            format,
            scale: [0.01, 0.002, 0.00025],
            offset: [500_000.0, 4_100_000.125, -12.5],
            after_header: Vec::new(),
            records: Vec::new(),
            before_points: Vec::new(),
            points,
            later_records: Vec::new(),
            waveforms: None,
        }
    }

    pub fn minor_version(&self) -> u8 {
        self.identity[21]
    }

    pub fn encoding(&mut self) -> &mut u8 {
        &mut self.identity[2]
    }

    /// The header's box and counts of returns are left as zeros.
    pub fn to_bytes(&self) -> Vec<u8> {
        let bytes_of = |record: &Record, length_size: usize| {
            let Record { owner, number, description, content } = record;
            let length = &content.len().to_le_bytes()[..length_size];
            [&[0, 0][..], &padded(owner, 16), &number.to_le_bytes(), length, &padded(description, 32), content].concat()
        };
        let own_len = header_len(self.minor_version());
        let mut rest = self.after_header.clone();
        rest.extend(self.records.iter().flat_map(|record| bytes_of(record, 2)));
        rest.extend(&self.before_points);
        let points_at = own_len + rest.len();
        rest.extend(self.points.concat());
        let mut later_starts = Vec::new();
        for record in &self.later_records {
            later_starts.push(own_len + rest.len());
            rest.extend(bytes_of(record, 8));
        }

        let mut header = [b"LASF".to_vec(), self.identity.clone(), vec![0; 281]].concat();
        let mut put = |at: usize, size: usize, value: usize| {
            header[at..at + size].copy_from_slice(&value.to_le_bytes()[..size]);
        };
        put(94, 2, own_len + self.after_header.len());
        put(96, 4, points_at);
        put(100, 4, self.records.len());
        put(104, 1, self.format.into());
        put(105, 2, self.points[0].len());
        put(107, 4, if self.format < 6 { self.points.len() } else { 0 });
        for (number, value) in self.scale.iter().chain(&self.offset).enumerate() {
            put(131 + 8 * number, 8, value.to_bits() as usize);
        }
        put(227, 8, self.waveforms.map_or(0, |number| later_starts[number]));
        put(235, 8, later_starts.first().copied().unwrap_or(0));
        put(243, 4, later_starts.len());
        put(247, 8, self.points.len());
        [&header[..own_len], &rest].concat()
    }

    pub fn read(bytes: &[u8]) -> Self {
        let number = |at: usize, size: usize| unsigned(bytes, at, size);
        let text = |at: usize, len: usize| str::from_utf8(&bytes[at..at + len]).unwrap().trim_end_matches('\0').into();
        let next_record = |at: &mut usize, length_size: usize| {
            let head = *at;
            let start = head + 52 + length_size;
            *at = start + number(head + 20, length_size);
            Record {
                owner: text(head + 2, 16),
                number: number(head + 18, 2) as u16,
                description: text(start - 32, 32),
                content: bytes[start..*at].into(),
            }
        };
        let minor = bytes[25];
        let mut at = number(94, 2);
        let records = (0..number(100, 4)).map(|_| next_record(&mut at, 2)).collect();
        let points_at = number(96, 4);
        let before_points = bytes[at..points_at].into();
        let count = if minor == 4 { number(247, 8) } else { number(107, 4) };
        at = points_at + count * number(105, 2);
        let mut points: Vec<Vec<u8>> = bytes[points_at..at].chunks(number(105, 2)).map(Vec::from).collect();
        points.sort();

        let later_start = at;
        let mut later_records = Vec::new();
        let mut waveforms = None;
        while at < bytes.len() {
            if at == number(227, 8) {
                waveforms = Some(later_records.len());
            }
            later_records.push(next_record(&mut at, 8));
        }
        if minor == 4 {
            assert_eq!(number(243, 4), later_records.len());
            assert_eq!(number(235, 8), if later_records.is_empty() { 0 } else { later_start });
        }
        let triple = |at: usize| [0, 8, 16].map(|axis| f64::from_bits(number(at + axis, 8) as u64));
        Self {
            identity: bytes[4..94].into(),
            format: bytes[104],
            scale: triple(131),
            offset: triple(155),
            after_header: bytes[header_len(minor)..number(94, 2)].into(),
            records,
            before_points,
            points,
            later_records,
            waveforms,
        }
    }
}
