//! Fields of bytes and of bits.

/// Reads forwards through bytes.
pub struct Cursor<'a> {
    pub rest: &'a [u8],
    /// How many bits of the first byte have been read.
    bits_used: u32,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, bits_used: 0 }
    }

    pub fn take(&mut self, count: usize) -> &'a [u8] {
        assert_eq!(self.bits_used, 0);
        self.rest.split_off(..count).expect("more bytes")
    }

    pub fn array<const N: usize>(&mut self) -> [u8; N] {
        self.take(N).try_into().unwrap()
    }

    pub fn u8(&mut self) -> u8 {
        self.take(1)[0]
    }

    pub fn u32(&mut self) -> u32 {
        u32::from_le_bytes(self.array())
    }

    pub fn u64(&mut self) -> u64 {
        u64::from_le_bytes(self.array())
    }

    pub fn f64s(&mut self) -> [f64; 3] {
        [(); 3].map(|()| f64::from_le_bytes(self.array()))
    }

    /// A finite `f32` whose sign bit is clear.
    pub fn length(&mut self) -> f32 {
        let length = f32::from_le_bytes(self.array());
        assert!(length.is_finite() && length.is_sign_positive());
        length
    }

    pub fn var(&mut self) -> u32 {
        let mut value = 0;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.u8();
            value |= u64::from(byte & 127) << shift;
            if byte < 128 {
                return value.try_into().expect("a varint below 2^32");
            }
        }
        panic!("a varint of over five bytes")
    }

    pub fn count(&mut self) -> usize {
        self.var() as usize
    }

    pub fn bytes(&mut self) -> &'a [u8] {
        let length = self.count();
        self.take(length)
    }

    pub fn text(&mut self) -> String {
        str::from_utf8(self.bytes()).unwrap().into()
    }

    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.count()).map(|_| item(self)).collect()
    }

    /// A field of `width` bits, lowest first.
    pub fn bits(&mut self, width: u32) -> u32 {
        let mut field = 0;
        for place in 0..width {
            field |= u32::from(self.rest[0] >> self.bits_used & 1) << place;
            self.bits_used += 1;
            if self.bits_used == 8 {
                (self.rest, self.bits_used) = (&self.rest[1..], 0);
            }
        }
        field
    }

    /// Passes the zeros that fill the last byte of a run of fields.
    pub fn end_bits(&mut self) {
        assert_eq!(self.bits((8 - self.bits_used) % 8), 0, "zeros after the last field");
    }

    /// A run of fields of these widths.
    pub fn fields(&mut self, widths: impl IntoIterator<Item = u32>) -> Vec<u32> {
        let fields = widths.into_iter().map(|width| self.bits(width)).collect();
        self.end_bits();
        fields
    }

    pub fn end(self) {
        assert!(self.rest.is_empty(), "{} bytes are left over", self.rest.len());
    }
}
