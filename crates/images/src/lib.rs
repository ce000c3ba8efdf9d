//! Other people's images, decoded to rows of 8-bit sRGB in an amount of memory that is known beforehand.
//!
//! A module for each format gives rows of samples as the file stores them, and `convert` makes texels of those.
//!
//! ```no_run
//! let decoder = patchtree_images::Decoder::new(std::fs::File::open("scan.exr")?)?;
//! println!("{:?} texels, in {} bytes of memory", decoder.size(), decoder.memory());
//! let mut texels = Vec::new();
//! let losses = decoder.read(|row| Ok(texels.extend_from_slice(row)))?;
//! # Ok::<(), patchtree_images::Fault>(())
//! ```

mod black_point;
mod convert;
mod exr;
mod input;
mod jpeg;
mod matrix_profile;
mod planes;
mod png;
mod profile;
mod samples;
mod tiff;
mod whole;

use std::fmt;
use std::io::{BufRead, Read, Seek, SeekFrom};

use image::ImageFormat;

use self::convert::Converter;
use self::input::Input;
pub use self::planes::{Band, PlaneDecoder};
use self::samples::{Model, Profile, Rows};

/// Red, green and blue in sRGB, and straight alpha.
pub type Texel = [u8; 4];

/// Why an image cannot be read, or the error that a sink returned.
pub type Fault = Box<dyn std::error::Error + Send + Sync>;

/// Texture coordinates are f32, which cannot address more than this finely.
const LONGEST_SIDE: usize = 1 << 17;

/// A byte of deflate spells at most 1,032, each of which may hold eight texels. JPEG and TGA hold fewer.
const MOST_TEXELS_IN_A_BYTE: u64 = 8 * 1032;

const ENDS_EARLY: &str = "it ends before its last row";

/// Something that an image holds and its texels do not. It displays as a noun phrase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// A colour profile other than sRGB, from which the colours were converted.
    ConvertedProfile,
    /// A colour profile that was not applied: it is damaged or for other channels, or the caller ignored it.
    IgnoredProfile,
    /// More than 8 bits in a channel.
    Depth,
    /// Light brighter than white.
    Range,
}

impl Loss {
    /// Every loss, by its discriminant.
    pub const ALL: [Self; 4] = [Self::ConvertedProfile, Self::IgnoredProfile, Self::Depth, Self::Range];
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ConvertedProfile => "colour profiles (converted to sRGB)",
            Self::IgnoredProfile => "colour profiles (not applied)",
            Self::Depth => "image bits beyond 8 a channel",
            Self::Range => "high dynamic range (clipped at white)",
        })
    }
}

/// An image whose header has been read.
pub struct Decoder<'a> {
    rows: Rows<'a>,
    heeds_profile: bool,
    /// Whether a PNG's alpha is zero throughout, and is to be read as opaque.
    has_unused_alpha: bool,
}

impl<'a> Decoder<'a> {
    /// Reads the header of the image that fills `bytes`. The format is told from the content, since names often lie.
    pub fn new(bytes: impl Read + Seek + 'a) -> Result<Self, Fault> {
        Self::open(Input::new(bytes))
    }

    fn open(mut input: Input<'a>) -> Result<Self, Fault> {
        let length = input.seek(SeekFrom::End(0))?;
        input.rewind()?;
        let format = format_of(input.fill_buf()?);
        let has_unused_alpha = format == Some(ImageFormat::Png) && png::has_unused_alpha(&mut input);
        input.rewind()?;
        let rows = match format {
            Some(ImageFormat::Jpeg) => jpeg::open(input)?,
            Some(ImageFormat::Png) => png::open(input)?,
            Some(ImageFormat::Tiff) => tiff::open(input)?,
            Some(ImageFormat::OpenExr) => exr::open(input)?,
            Some(format @ (ImageFormat::WebP | ImageFormat::Bmp | ImageFormat::Tga)) => {
                whole::open(input, format, length)?
            }
            _ => return Err("it is not JPEG, PNG, WebP, TIFF, EXR, BMP or TGA".into()),
        };
        let [width, height] = rows.size;
        if !rows.size.iter().all(|side| (1..=LONGEST_SIDE).contains(side)) {
            return Err(format!("it is {width} x {height}, and a side must be 1 to {LONGEST_SIDE}").into());
        }
        let has_bounded_ratio =
            matches!(format, Some(ImageFormat::Jpeg | ImageFormat::Png | ImageFormat::Bmp | ImageFormat::Tga));
        if has_bounded_ratio && width as u64 * height as u64 > MOST_TEXELS_IN_A_BYTE.saturating_mul(length) {
            return Err(format!("it is too short for {width} x {height} texels").into());
        }
        Ok(Self { rows, heeds_profile: true, has_unused_alpha })
    }

    /// Takes the samples for sRGB whatever ICC profile comes with them, as glTF requires.
    pub fn ignore_profile(&mut self) {
        self.heeds_profile = false;
    }

    /// Takes a PNG whose alpha is zero throughout for invisible, as glTF requires, and not for opaque.
    pub fn trust_alpha(&mut self) {
        self.has_unused_alpha = false;
    }

    /// Texels across and down.
    pub fn size(&self) -> [usize; 2] {
        self.rows.size
    }

    /// The most bytes that [`read`](Self::read) holds, beyond a few rows.
    pub fn memory(&self) -> u64 {
        self.rows.memory.saturating_add(profile::memory(&self.rows.samples.profile))
    }

    /// Whether a program that knows nothing of colour profiles or inks would show the wrong colours.
    pub fn needs_conversion(&self) -> bool {
        let samples = &self.rows.samples;
        samples.model == Model::Cmyk || matches!(profile::judge(samples), profile::Verdict::Convert(_))
    }

    /// Gives `sink` every row, from the top, and says what the rows lack.
    pub fn read(self, mut sink: impl FnMut(&mut [Texel]) -> Result<(), Fault>) -> Result<Vec<Loss>, Fault> {
        let Rows { size: [width, _], samples, read, .. } = self.rows;
        let heeds_profile = self.heeds_profile || !matches!(samples.profile, Profile::Embedded(_));
        let mut converter = Converter::new(samples, heeds_profile)?;
        let mut texels = vec![[0; 4]; width];
        read(&mut |row| {
            converter.convert(row, &mut texels)?;
            if self.has_unused_alpha {
                for texel in &mut texels {
                    texel[3] = u8::MAX;
                }
            }
            sink(&mut texels)
        })?;
        Ok(converter.losses())
    }
}

fn format_of(head: &[u8]) -> Option<ImageFormat> {
    match *head {
        // BigTIFF.
        [b'I', b'I', 43, 0, ..] | [b'M', b'M', 0, 43, ..] => Some(ImageFormat::Tiff),
        // TGA has no signature, but no other format has these values for its colour map, image type and depth.
        [_, 0 | 1, 1..=3 | 9..=11, ..] if matches!(head.get(16), Some(8 | 15 | 16 | 24 | 32)) => Some(ImageFormat::Tga),
        _ => image::guess_format(head).ok(),
    }
}
