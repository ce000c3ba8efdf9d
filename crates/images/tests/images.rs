//! Each format and colour space, against colours that are worked out here.

use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

use exr::prelude as openexr;
use image::codecs::{png::PngEncoder, tga::TgaEncoder, tiff::TiffEncoder, webp::WebPEncoder};
use image::{DynamicImage, ExtendedColorType, ImageEncoder, ImageFormat, Rgb, RgbImage};
use moxcms::ColorProfile;
use patchtree_images::{Decoder, Loss, PlaneDecoder, Texel};
use tiff::encoder::{Compression, DeflateLevel, Predictor, colortype};
use tiff::tags::Tag;

fn decode(bytes: &[u8]) -> (Vec<Texel>, Vec<Loss>) {
    let mut texels = Vec::new();
    let losses = Decoder::new(Cursor::new(bytes)).unwrap().read(|row| {
        texels.extend_from_slice(row);
        Ok(())
    });
    (texels, losses.unwrap())
}

fn pattern(x: u32, y: u32) -> [u8; 3] {
    [(x * 7 + y) as u8, (y * 3) as u8, ((x / 9) ^ y) as u8]
}

fn picture(width: u32, height: u32) -> RgbImage {
    RgbImage::from_fn(width, height, |x, y| Rgb(pattern(x, y)))
}

fn texels(image: &RgbImage) -> Vec<Texel> {
    image.pixels().map(|&Rgb([red, green, blue])| [red, green, blue, 255]).collect()
}

fn linear(byte: u8) -> f32 {
    let value = f32::from(byte) / 255.0;
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

/// The byte of sRGB that is nearest to some light.
fn byte(light: f32) -> u8 {
    (0..=255).min_by(|&a, &b| (linear(a) - light).abs().total_cmp(&(linear(b) - light).abs())).unwrap()
}

#[track_caller]
fn assert_near(found: Texel, expected: Texel, most: u8) {
    assert!(found.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= most), "{found:?} for {expected:?}");
}

#[test]
fn bmp_tga_and_png_are_exact_and_an_unused_alpha_is_opaque() {
    let image = picture(37, 21);
    let mut unused_alpha = DynamicImage::from(image.clone()).into_rgba8();
    unused_alpha.pixels_mut().for_each(|texel| texel[3] = 0);
    let mut holed = DynamicImage::from(image.clone()).into_rgba8();
    holed[(0, 0)][3] = 0;
    for format in [ImageFormat::Bmp, ImageFormat::Tga, ImageFormat::Png] {
        let saved = |image: DynamicImage| {
            let mut bytes = Cursor::new(Vec::new());
            image.write_to(&mut bytes, format).unwrap();
            decode(bytes.get_ref())
        };
        assert_eq!(saved(image.clone().into()), (texels(&image), vec![]));
        assert_eq!(saved(unused_alpha.clone().into()).0, texels(&image));
        assert_eq!(saved(holed.clone().into()).0.as_flattened(), holed.as_raw());
    }
    let mut plain = Vec::new();
    image.write_with_encoder(TgaEncoder::new(&mut plain).disable_rle()).unwrap();
    assert_eq!(decode(&plain).0, texels(&image));
}

#[test]
fn a_tiff_of_one_strip_is_streamed_in_every_compression() {
    let image = picture(400, 330);
    let words: Vec<u16> = image.iter().map(|&byte| u16::from(byte) * 257).collect();
    let codings = [
        (Compression::Uncompressed, Predictor::None),
        (Compression::Packbits, Predictor::None),
        (Compression::Lzw, Predictor::Horizontal),
        (Compression::Deflate(DeflateLevel::Fast), Predictor::Horizontal),
    ];
    for (number, (compression, predictor)) in codings.into_iter().enumerate() {
        let mut file = Cursor::new(Vec::new());
        let encoder = tiff::encoder::TiffEncoder::new(&mut file).unwrap();
        let mut encoder = encoder.with_compression(compression).with_predictor(predictor);
        if number == 3 {
            let mut strips = encoder.new_image::<colortype::RGB16>(400, 330).unwrap();
            strips.rows_per_strip(200).unwrap();
            strips.write_data(&words).unwrap();
        } else {
            let mut strip = encoder.new_image::<colortype::RGB8>(400, 330).unwrap();
            strip.rows_per_strip(330).unwrap();
            strip.write_data(&image).unwrap();
        }
        let bytes = file.into_inner();
        assert!(Decoder::new(Cursor::new(&bytes)).unwrap().memory() < 300_000);
        assert!(decode(&bytes).0 == texels(&image), "coding {number}");
    }
}

/// An uncompressed big-endian TIFF with one strip for each plane.
fn planar_tiff(image: &RgbImage) -> Vec<u8> {
    let plane_bytes = 2 * image.width() * image.height();
    let lists = 8 + 3 * plane_bytes;
    let mut file = [&b"MM\0\x2A"[..], &(lists + 24).to_be_bytes()].concat();
    for channel in 0..3 {
        // The low byte differs from the high one, so that the wrong order would show.
        file.extend(
            image.pixels().flat_map(|texel| (u16::from(texel[channel]) * 257).saturating_sub(90).to_be_bytes()),
        );
    }
    file.extend([0, 1, 2].map(|plane| (8 + plane * plane_bytes).to_be_bytes()).as_flattened());
    file.extend([plane_bytes.to_be_bytes(); 3].as_flattened());
    let long = |tag: u16, count: u32, value: u32| (tag, 4u16, count, value);
    let short = |tag: u16, value: u32| (tag, 3u16, 1u32, value << 16);
    let entries = [
        long(256, 1, image.width()),
        long(257, 1, image.height()),
        short(258, 16),
        short(262, 2),
        long(273, 3, lists),
        short(277, 3),
        long(279, 3, lists + 12),
        short(284, 2),
    ];
    file.extend((entries.len() as u16).to_be_bytes());
    for (tag, kind, count, value) in entries {
        file.extend([&tag.to_be_bytes()[..], &kind.to_be_bytes(), &count.to_be_bytes(), &value.to_be_bytes()].concat());
    }
    file.extend([0; 4]);
    file
}

#[test]
fn a_progressive_jpeg_states_the_memory_of_two_copies_of_its_coefficients() {
    use jpeg_encoder::SamplingFactor;
    for (sampling, samples) in [(SamplingFactor::F_1_1, 3 * 512 * 512), (SamplingFactor::F_2_2, 3 * 512 * 256)] {
        let mut file = Vec::new();
        let mut encoder = jpeg_encoder::Encoder::new(&mut file, 95);
        encoder.set_progressive(true);
        encoder.set_sampling_factor(sampling);
        encoder.encode(&[200, 90, 30].repeat(512 * 512), 512, 512, jpeg_encoder::ColorType::Rgb).unwrap();
        assert!((4 * samples..6 * samples).contains(&Decoder::new(Cursor::new(&file)).unwrap().memory()));
        assert_near(decode(&file).0[512 * 511], [200, 90, 30, 255], 2);
    }
}

#[test]
fn a_jpeg_has_the_texels_that_its_decoder_gives_without_vector_instructions() {
    use jpeg_encoder::SamplingFactor::{F_1_1, F_1_2, F_2_1, F_2_2, F_4_1};
    use zune_jpeg::zune_core::{bytestream::ZCursor, options::DecoderOptions};
    for sampling in [F_1_1, F_2_1, F_1_2, F_2_2, F_4_1] {
        for (width, quality, is_progressive) in [(9, 100, false), (64, 20, false), (131, 90, false), (77, 60, true)] {
            let mut file = Vec::new();
            let mut encoder = jpeg_encoder::Encoder::new(&mut file, quality);
            encoder.set_progressive(is_progressive);
            encoder.set_sampling_factor(sampling);
            encoder.encode(&picture(width, 45), width as u16, 45, jpeg_encoder::ColorType::Rgb).unwrap();
            let options = DecoderOptions::default().set_use_unsafe(false);
            let plain = zune_jpeg::JpegDecoder::new_with_options(ZCursor::new(&file), options).decode().unwrap();
            assert!(decode(&file).0 == texels(&RgbImage::from_raw(width, 45, plain).unwrap()), "{sampling:?}, {width}");
        }
    }
}

#[test]
fn planes_of_big_endian_words_are_put_together() {
    let image = picture(30, 20);
    assert!(decode(&planar_tiff(&image)) == (texels(&image), vec![Loss::Depth]));
}

#[test]
fn tiles_are_put_side_by_side_without_their_padding() {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = tiff::encoder::TiffEncoder::new(&mut file).unwrap();
    let mut directory = encoder.image_directory().unwrap();
    let mut offsets = Vec::new();
    for (left, top) in [(0, 0), (16, 0), (0, 16), (16, 16)] {
        let tile = RgbImage::from_fn(16, 16, |x, y| Rgb(pattern(left + x, top + y)));
        offsets.push(directory.write_data(&tile.as_raw()[..]).unwrap() as u32);
    }
    directory.write_tag(Tag::TileOffsets, &offsets[..]).unwrap();
    directory.write_tag(Tag::TileByteCounts, &[768u32; 4][..]).unwrap();
    let sizes = [(Tag::ImageWidth, 30u16), (Tag::ImageLength, 20), (Tag::TileWidth, 16), (Tag::TileLength, 16)];
    let colour = [(Tag::BitsPerSample, 8), (Tag::SamplesPerPixel, 3), (Tag::PhotometricInterpretation, 2)];
    for (tag, value) in sizes.into_iter().chain(colour) {
        directory.write_tag(tag, value).unwrap();
    }
    directory.finish().unwrap();
    assert!(decode(file.get_ref()).0 == texels(&picture(30, 20)));
}

fn exr(encoding: openexr::Encoding, shift: (i32, i32), colour: impl Sync + Fn(u32, u32) -> [f32; 4]) -> Vec<u8> {
    use openexr::WritableImage;
    let channels = openexr::SpecificChannels::rgba(|at: openexr::Vec2<usize>| {
        let [red, green, blue, alpha] = colour(at.x() as u32, at.y() as u32);
        (red, openexr::f16::from_f32(green), blue, alpha)
    });
    let attributes = openexr::LayerAttributes::default().with_position(shift.into());
    let mut image = openexr::Image::from_layer(openexr::Layer::new((70, 45), attributes, encoding, channels));
    image.attributes.display_window = openexr::IntegerBounds::new((0, 0), (70, 45));
    let mut file = Cursor::new(Vec::new());
    image.write().non_parallel().to_buffered(&mut file).unwrap();
    file.into_inner()
}

#[test]
fn exr_is_linear_in_any_order_of_blocks() {
    use openexr::{Blocks, Compression, Encoding, LineOrder};
    let light = |x, y| {
        let [red, green, blue] = pattern(x, y).map(linear);
        [red, green, blue, 1.0]
    };
    let encodings = [
        (Compression::ZIP16, Blocks::ScanLines, LineOrder::Increasing),
        (Compression::RLE, Blocks::ScanLines, LineOrder::Decreasing),
        (Compression::PIZ, Blocks::Tiles((32, 16).into()), LineOrder::Decreasing),
    ];
    for (compression, blocks, line_order) in encodings {
        let found = decode(&exr(Encoding { compression, blocks, line_order }, (0, 0), light));
        assert!(found == (texels(&picture(70, 45)), vec![Loss::Depth]), "{compression}");
    }
    let shifted = decode(&exr(Encoding::UNCOMPRESSED, (5, -3), light)).0;
    assert_eq!(shifted[70 * 10 + 20][..3], pattern(15, 13));
    assert_eq!([shifted[4], shifted[70 * 42 + 20]], [[0; 4]; 2]);

    let premultiplied = decode(&exr(Encoding::UNCOMPRESSED, (0, 0), |_, _| [0.3, 0.15, 9.0, 0.6]));
    assert_near(premultiplied.0[0], [byte(0.5), byte(0.25), 255, 153], 1);
    assert_eq!(premultiplied.1, [Loss::Depth, Loss::Range]);
}

/// An image of one colour as JPEG, PNG, TIFF and, unless it is grey, WebP.
fn with_profile(colour: &[u8], profile: &[u8]) -> Vec<Vec<u8>> {
    fn save(mut encoder: impl ImageEncoder, colour: &[u8], profile: &[u8]) {
        let kind = if colour.len() == 1 { ExtendedColorType::L8 } else { ExtendedColorType::Rgb8 };
        encoder.set_icc_profile(profile.into()).unwrap();
        encoder.write_image(&colour.repeat(64), 8, 8, kind).unwrap();
    }
    let mut files = vec![Cursor::new(Vec::new()); 3];
    save(image::codecs::jpeg::JpegEncoder::new_with_quality(&mut files[0], 100), colour, profile);
    save(PngEncoder::new(&mut files[1]), colour, profile);
    save(TiffEncoder::new(&mut files[2]), colour, profile);
    if colour.len() == 3 {
        files.push(Cursor::new(Vec::new()));
        save(WebPEncoder::new_lossless(&mut files[3]), colour, profile);
    }
    files.into_iter().map(Cursor::into_inner).collect()
}

#[test]
fn profiles_are_converted_to_srgb() {
    // Adobe RGB has a gamma of 563/256, and shares its red, blue and white with sRGB.
    let [red, green, blue] = [170.0f32, 110.0, 60.0].map(|value| (value / 255.0).powf(563.0 / 256.0));
    let expected =
        [byte(1.398_36 * red - 0.398_36 * green), byte(green), byte(1.042_93 * blue - 0.042_93 * green), 255];
    for file in with_profile(&[170, 110, 60], &ColorProfile::new_adobe_rgb().encode().unwrap()) {
        let (texels, losses) = decode(&file);
        assert_near(texels[9], expected, 2);
        assert_eq!(losses, [Loss::ConvertedProfile]);

        let mut decoder = Decoder::new(Cursor::new(&file)).unwrap();
        decoder.ignore_profile();
        let losses = decoder.read(|row| {
            assert_near(row[0], [170, 110, 60, 255], 1);
            Ok(())
        });
        assert_eq!(losses.unwrap(), [Loss::IgnoredProfile]);
    }
    for file in with_profile(&[51], &ColorProfile::new_gray_with_gamma(1.0).encode().unwrap()) {
        assert_near(decode(&file).0[9], [byte(0.2), byte(0.2), byte(0.2), 255], 1);
    }
}

#[test]
fn an_srgb_or_useless_profile_changes_nothing() {
    let grey = ColorProfile::new_gray_with_gamma(1.0).encode().unwrap();
    let srgb = ColorProfile::new_srgb().encode().unwrap();
    for (profile, loss) in
        [(&srgb[..], None), (&srgb[..150], Some(Loss::IgnoredProfile)), (&grey, Some(Loss::IgnoredProfile))]
    {
        let file = &with_profile(&[170, 3, 60], profile)[1];
        assert_eq!(decode(file), (vec![[170, 3, 60, 255]; 64], loss.into_iter().collect()));
        assert!(!Decoder::new(Cursor::new(file)).unwrap().needs_conversion());
    }
}

/// An ICC profile for a press whose cyan prints a grey of lightness 50, whose black prints one of 20, and whose other
/// inks print nothing.
fn grey_press() -> Vec<u8> {
    let ramp: Vec<u8> = (0..=255).collect();
    let mut table = b"mft1\0\0\0\0\x04\x03\x02\0".to_vec();
    table.extend([1u32, 0, 0, 0, 1, 0, 0, 0, 1].map(|entry| (entry << 16).to_be_bytes()).as_flattened());
    table.extend(
        [
            ramp.repeat(4),
            [255, 128, 128, 51, 128, 128].repeat(4),
            [128, 128, 128, 51, 128, 128].repeat(4),
            ramp.repeat(3),
        ]
        .concat(),
    );
    let mut profile = vec![0; 128];
    profile[..4].copy_from_slice(&(144 + table.len() as u32).to_be_bytes());
    profile[8..24].copy_from_slice(b"\x02\x10\0\0prtrCMYKLab ");
    profile[24..40].copy_from_slice(b"\x07\xD0\0\x01\0\x01\0\0\0\0\0\0acsp");
    profile[68..80].copy_from_slice([0xF6D6u32, 0x10000, 0xD32D].map(u32::to_be_bytes).as_flattened());
    profile.extend([1u32.to_be_bytes(), *b"A2B0", 144u32.to_be_bytes(), (table.len() as u32).to_be_bytes()].concat());
    [profile, table].concat()
}

#[test]
fn inks_follow_their_profile_or_absorb_their_primaries() {
    // Lightness 50 and 20 are 0.186 and 0.030 of white, and the second becomes black.
    let grey = byte((0.186 - 0.030) / (1.0 - 0.030));
    let cyan = [255, 0, 0, 0].repeat(64);
    for (profile, expected) in [(Some(grey_press()), [grey, grey, grey, 255]), (None, [0, 255, 255, 255])] {
        let mut files = Vec::new();
        for kind in [jpeg_encoder::ColorType::Cmyk, jpeg_encoder::ColorType::CmykAsYcck] {
            let mut jpeg = Vec::new();
            let mut encoder = jpeg_encoder::Encoder::new(&mut jpeg, 100);
            profile.iter().for_each(|profile| encoder.add_icc_profile(profile).unwrap());
            encoder.encode(&cyan, 8, 8, kind).unwrap();
            files.push(jpeg);
        }
        let mut tiff = Cursor::new(Vec::new());
        let mut encoder = tiff::encoder::TiffEncoder::new(&mut tiff).unwrap();
        let mut image = encoder.new_image::<colortype::CMYK8>(8, 8).unwrap();
        if let Some(profile) = &profile {
            image.encoder().write_tag(Tag::IccProfile, &profile[..]).unwrap();
        }
        image.write_data(&cyan).unwrap();
        files.push(tiff.into_inner());
        for file in files {
            assert_near(decode(&file).0[9], expected, 3);
        }
    }
}

#[test]
fn a_file_that_is_cut_off_is_an_error() {
    let mut files =
        vec![planar_tiff(&picture(30, 20)), exr(openexr::Encoding::SMALL_LOSSLESS, (0, 0), |x, _| [x as f32; 4])];
    for format in [ImageFormat::Bmp, ImageFormat::Tga] {
        let mut bytes = Cursor::new(Vec::new());
        picture(30, 20).write_to(&mut bytes, format).unwrap();
        files.push(bytes.into_inner());
    }
    for file in files {
        for length in (0..file.len() - 30).step_by(61) {
            let read = Decoder::new(Cursor::new(&file[..length])).and_then(|decoder| decoder.read(|_| Ok(())));
            assert!(read.is_err(), "{length} of {} bytes", file.len());
        }
    }
}

/// Baseline with halved and with whole chroma, with restart markers, and progressive.
fn jpeg_files() -> Vec<Vec<u8>> {
    let file = |(quality, restarts, is_progressive)| {
        let mut file = Vec::new();
        let mut encoder = jpeg_encoder::Encoder::new(&mut file, quality);
        encoder.set_restart_interval(restarts);
        encoder.set_progressive(is_progressive);
        encoder.encode(&picture(200, 150), 200, 150, jpeg_encoder::ColorType::Rgb).unwrap();
        file
    };
    [(80, 0, false), (95, 0, false), (95, 5, false), (95, 0, true)].map(file).into()
}

#[test]
fn a_baseline_jpeg_file_that_has_lost_some_blocks_is_an_error() {
    for (number, file) in jpeg_files()[..3].iter().enumerate() {
        let [third, half] = [file.len() / 3, file.len() / 2];
        let cases = [
            ([&file[..third], &file[half..]].concat(), "damaged"),
            ([&file[..half], &[0xff, 0xd9]].concat(), "damaged"),
            (file[..half].to_vec(), "cut off"),
        ];
        for (case, (bytes, cause)) in cases.into_iter().enumerate() {
            let mut results = vec![Decoder::new(Cursor::new(&bytes)).and_then(|it| it.read(|_| Ok(()))).map(drop)];
            results.extend(PlaneDecoder::new(Cursor::new(&bytes)).unwrap().map(|it| it.read(64, |_| Ok(()))));
            for result in results {
                let message = result.err().map(|fault| fault.to_string());
                assert!(message.as_ref().is_some_and(|it| it.contains(cause)), "{number}, {case}: {message:?}");
            }
        }
    }
}

#[test]
fn stray_bytes_outside_the_blocks_of_a_jpeg_file_change_nothing() {
    for file in jpeg_files() {
        let tables = file.windows(2).position(|marker| marker == [0xff, 0xdb]).unwrap();
        for place in [tables, file.len() - 2, file.len()] {
            let padded = [&file[..place], &[0; 9], &file[place..]].concat();
            assert!(decode(&padded) == decode(&file), "at {place} of {}", file.len());
        }
    }
}

#[test]
fn a_jpeg_file_is_not_read_again_and_again() {
    struct Counted<'a>(Cursor<&'a [u8]>, &'a Cell<usize>);
    impl Read for Counted<'_> {
        fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
            self.0.read(bytes).inspect(|count| self.1.set(self.1.get() + count))
        }
    }
    impl Seek for Counted<'_> {
        fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
            self.0.seek(place)
        }
    }
    let mut file = Vec::new();
    let encoder = jpeg_encoder::Encoder::new(&mut file, 95);
    encoder.encode(&picture(1200, 900), 1200, 900, jpeg_encoder::ColorType::Rgb).unwrap();
    let read = Cell::new(0);
    Decoder::new(Counted(Cursor::new(&file), &read)).unwrap().read(|_| Ok(())).unwrap();
    assert!((file.len() - 2..2 * file.len()).contains(&read.get()), "{} bytes read of {}", read.get(), file.len());
}
