//! Uncompressed LAS with colours, read and written from the specification without the project's own code.

/// The fields of a point that the tests follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Record {
    pub position: [i32; 3],
    pub intensity: u16,
    /// This return's number, and how many there are.
    pub returns: [u8; 2],
    pub classification: u8,
    pub colour: [u16; 3],
    /// The bits of an f64.
    pub gps_time: u64,
}

#[derive(Clone, PartialEq)]
pub struct Las {
    pub scale: [f64; 3],
    pub offset: [f64; 3],
    pub records: Vec<Record>,
}

impl Las {
    pub fn positions(&self) -> Vec<[f64; 3]> {
        let place = |at: &Record| [0, 1, 2].map(|i| f64::from(at.position[i]) * self.scale[i] + self.offset[i]);
        self.records.iter().map(place).collect()
    }
}

/// Version 1.2, point format 3. The header's box is left as zeros.
pub fn write(las: &Las) -> Vec<u8> {
    let mut bytes = vec![0; 227];
    let mut put = |at: usize, field: &[u8]| bytes[at..at + field.len()].copy_from_slice(field);
    put(0, b"LASF");
    put(24, &[1, 2]);
    put(94, &[227, 0, 227]);
    put(104, &[3, 34]);
    put(107, &(las.records.len() as u32).to_le_bytes());
    put(131, las.scale.map(f64::to_le_bytes).as_flattened());
    put(155, las.offset.map(f64::to_le_bytes).as_flattened());
    for record in &las.records {
        bytes.extend(record.position.map(i32::to_le_bytes).as_flattened());
        bytes.extend(record.intensity.to_le_bytes());
        bytes.extend([record.returns[0] | record.returns[1] << 3, record.classification, 0, 0, 0, 0]);
        bytes.extend(record.gps_time.to_le_bytes());
        bytes.extend(record.colour.map(u16::to_le_bytes).as_flattened());
    }
    bytes
}

/// Point format 3 or 7.
pub fn read(bytes: &[u8]) -> Las {
    fn field<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
        bytes[at..at + N].try_into().unwrap()
    }
    assert_eq!(&bytes[..4], b"LASF");
    let (return_bits, class_at, time_at) = match bytes[104] {
        3 => (3, 15, 20),
        7 => (4, 16, 22),
        other => panic!("point format {other}"),
    };
    let (start, size) = (u32::from_le_bytes(field(bytes, 96)) as usize, u16::from_le_bytes(field(bytes, 105)).into());
    let record = |bytes: &[u8]| Record {
        position: [0, 4, 8].map(|at| i32::from_le_bytes(field(bytes, at))),
        intensity: u16::from_le_bytes(field(bytes, 12)),
        returns: [0, return_bits].map(|shift| (bytes[14] >> shift) % (1 << return_bits)),
        classification: bytes[class_at],
        colour: [8, 10, 12].map(|after| u16::from_le_bytes(field(bytes, time_at + after))),
        gps_time: u64::from_le_bytes(field(bytes, time_at)),
    };
    let [scale, offset] = [131, 155].map(|first| [0, 8, 16].map(|at| f64::from_le_bytes(field(bytes, first + at))));
    let count = match bytes[25] {
        4 => u64::from_le_bytes(field(bytes, 247)) as usize,
        _ => u32::from_le_bytes(field(bytes, 107)) as usize,
    };
    Las { scale, offset, records: bytes[start..][..count * size].chunks(size).map(record).collect() }
}
