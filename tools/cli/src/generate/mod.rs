//! `patchtree generate`: a scan-like surface of any size.

mod holes;
mod islands;
mod noise;
mod numbering;
mod points;
mod profile;
mod rings;
mod scan;
mod urn;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use patchtree_mesh_io::{Error, Format, OutputFile, SideFiles};

use crate::console::{self, UsageError};
use crate::interrupt::{self, Stoppable};
use crate::threads::Threads;
use crate::units::{format_bytes, format_count, format_duration, parse_count};
use islands::Islands;
pub use points::save_cloud;
pub use scan::{Scan, ScanOptions, TRIANGLE_RANGE};
pub use urn::Vertex;

/// Write a scan-like model of any size: a corroded bronze urn with noise, holes and colour
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  patchtree generate --triangles 10M -o urn.ply\n  \
    patchtree generate --triangles 1M --images 4 --image-size 4096 -o textured.ply\n  \
    patchtree generate --points 10M -o urn.laz")]
pub(crate) struct GenerateArgs {
    /// How many triangles, such as 500k or 100M
    #[arg(long, value_name = "N", value_parser = parse_triangles, required_unless_present = "points")]
    triangles: Option<u64>,
    /// Write a cloud of this many points instead
    #[arg(long, value_name = "N", value_parser = points::parse_points, conflicts_with_all = ["triangles", "watertight"])]
    points: Option<u64>,
    /// The binary PLY file to write; for a cloud also .las or .laz
    #[arg(short, long, value_name = "OUT.ply")]
    output: PathBuf,
    /// Chooses the corrosion, noise, holes and triangulation
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// Leave no holes; N is rounded down to an even number
    #[arg(long)]
    watertight: bool,
    /// Write the vertices and faces in random order
    #[arg(long)]
    shuffle: bool,
    /// Colour it with this many JPEG images, written beside it, in place of vertex colours
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096), conflicts_with = "points")]
    images: Option<u16>,
    /// The side of each image, in texels
    #[arg(long, value_name = "TEXELS", default_value_t = 4096, requires = "images")]
    #[arg(value_parser = clap::value_parser!(u16).range(16..=16_384))]
    image_size: u16,
    #[command(flatten)]
    threads: Threads,
}

pub(crate) fn parse_triangles(text: &str) -> Result<u64, String> {
    let count = parse_count(text)?;
    let (least, most) = TRIANGLE_RANGE.into_inner();
    TRIANGLE_RANGE.contains(&count).then_some(count).ok_or(format!("expected {least} to {}", format_count(most)))
}

pub(crate) fn run(args: GenerateArgs) -> Result<()> {
    let GenerateArgs { triangles, points, output, seed, watertight, shuffle, images, image_size, threads } = args;
    let Some(triangles) = triangles else {
        return threads.install(|| points::run(points.unwrap_or(1), seed, shuffle, &output));
    };
    if Format::from_extension(&output).is_some_and(|format| format != Format::Ply) {
        return Err(UsageError(format!("{}: generate writes PLY, so end the name in .ply", output.display())).into());
    }
    interrupt::watch()?;
    if images.is_some() && OutputFile::is_stream(&output) {
        return Err(UsageError(format!("{}: images cannot lie beside a pipe", output.display())).into());
    }
    let start = Instant::now();
    let scan = Scan::new(&ScanOptions { triangles, seed, watertight, shuffle });
    let bytes = threads.install(|| match images {
        Some(images) => save_textured(&scan, &output, &scan.islands(images.into(), image_size.into(), seed)),
        None => save(&scan, &output).map(|()| scan.ply_bytes()),
    })?;
    console::print_after_writing(
        &output,
        format_args!(
            "{} triangles, {} vertices, {} in {}",
            format_count(scan.triangle_count()),
            format_count(scan.vertex_count()),
            format_bytes(bytes),
            format_duration(start.elapsed())
        ),
    )?;
    if images.is_some() { crate::outputs::print_side_files(&output) } else { Ok(()) }
}

/// Writes `scan` to a PLY file, whole or not at all.
pub fn save(scan: &Scan, path: &Path) -> Result<()> {
    let mut file = OutputFile::create(path)?;
    let bar = console::progress("generating", scan.ply_bytes());
    scan.write_ply(&mut bar.wrap_write(Stoppable(&mut file))).map_err(|error| Error::io(path, &error))?;
    Ok(file.commit()?)
}

/// Writes the images as `NAME_0.jpg` and so on, and then the PLY file that names them. Returns the bytes of all.
fn save_textured(scan: &Scan, path: &Path, islands: &Islands) -> Result<u64> {
    let mut file = OutputFile::create(path)?;
    let mut images = SideFiles::beside(path)?;
    let names_for = |stem: &str| (0..islands.images).map(|image| format!("{stem}_{image}.jpg")).collect::<Vec<_>>();
    let names = names_for(&images.free_stem(names_for));
    let (bar, mut bytes) = (console::progress("painting", names.len() as u64), 0);
    for (image, name) in names.iter().enumerate() {
        interrupt::check()?;
        let (mut jpeg, side) = (Vec::new(), islands.side as u16);
        let encoder = jpeg_encoder::Encoder::new(&mut jpeg, 90);
        encoder.encode(&scan.paint(islands, image), side, side, jpeg_encoder::ColorType::Rgb)?;
        images.add(name, &jpeg)?;
        bytes += jpeg.len() as u64;
        bar.inc(1);
    }
    bytes +=
        scan.write_textured_ply(&mut Stoppable(&mut file), islands, &names).map_err(|error| Error::io(path, &error))?;
    images.commit(file)?;
    Ok(bytes)
}
