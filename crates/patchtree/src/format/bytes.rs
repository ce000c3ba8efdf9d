//! The format's primitive fields.

use crate::{Error, Result};

/// Takes fields from the front of a slice.
pub(super) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let (taken, rest) = self.0.split_at_checked(length).ok_or_else(overrun)?;
        self.0 = rest;
        Ok(taken)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (taken, rest) = self.0.split_first_chunk().ok_or_else(overrun)?;
        self.0 = rest;
        Ok(*taken)
    }

    pub fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    /// An error figure: finite and not negative.
    pub fn distance(&mut self) -> Result<f32> {
        let value = self.array().map(f32::from_le_bytes)?;
        require(value.is_finite() && value.is_sign_positive(), "an error is negative or not finite")?;
        Ok(value)
    }

    pub fn vector(&mut self) -> Result<[f64; 3]> {
        let vector = [self.u64()?, self.u64()?, self.u64()?].map(f64::from_bits);
        require(vector.iter().all(|value| value.is_finite()), "a coordinate is not finite")?;
        Ok(vector)
    }

    pub fn varint(&mut self) -> Result<u32> {
        let mut value = 0u64;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.u8()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 && value <= u32::MAX.into() {
                return Ok(value as u32);
            } else if byte < 0x80 {
                break;
            }
        }
        Err(Error::damaged("a number takes more than 32 bits"))
    }

    pub fn varints(&mut self) -> Result<[u32; 3]> {
        Ok([self.varint()?, self.varint()?, self.varint()?])
    }

    pub fn bytes(&mut self) -> Result<&'a [u8]> {
        let length = self.varint()?;
        self.take(length as usize)
    }

    pub fn text(&mut self) -> Result<String> {
        Ok(str::from_utf8(self.bytes()?).map_err(|_| Error::damaged("a text is not UTF-8"))?.to_owned())
    }

    /// A counted list. It grows as items are read, so a false count allocates nothing.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.varint()?).map(|_| item(self)).collect()
    }
}

fn overrun() -> Error {
    Error::damaged("a field runs past the end")
}

pub(super) fn require(holds: bool, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::damaged(otherwise)) }
}

/// Appends fields to a buffer.
#[derive(Default)]
pub(super) struct Output(pub Vec<u8>);

impl Output {
    pub fn raw(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.extend_from_slice(bytes.as_ref());
    }

    pub fn vector(&mut self, vector: [f64; 3]) {
        vector.iter().for_each(|value| self.raw(value.to_le_bytes()));
    }

    pub fn varint(&mut self, mut value: u32) {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
    }

    pub fn varints(&mut self, values: [u32; 3]) {
        values.into_iter().for_each(|value| self.varint(value));
    }

    pub fn bytes(&mut self, bytes: impl AsRef<[u8]>) {
        self.varint(bytes.as_ref().len() as u32);
        self.raw(bytes);
    }

    pub fn list<T>(&mut self, items: &[T], mut item: impl FnMut(&mut Self, &T)) {
        self.varint(items.len() as u32);
        items.iter().for_each(|each| item(self, each));
    }
}
