//! `patchtree bench`: how fast a file decodes here.

use std::cell::RefCell;
use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::Result;
use patchtree::{DecodedPatch, Header, Model, PatchDecoder, PatchId};
use serde_json::json;

use crate::console;
use crate::source::{Source, primitive_name};
use crate::threads::Threads;
use crate::units::{format_bytes, format_count, format_patches, parse_distance};

const LEAST_PASSES: usize = 3;

/// Time the decoding of every patch to f32 positions and indices, with checksums and all other checks on
#[derive(clap::Args)]
#[command(after_help = "Example:\n  patchtree bench scan.ptree --threads 1")]
pub(crate) struct BenchArgs {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    threads: Threads,
    /// Also decode the other attributes, and write out f32 normals and colours
    #[arg(long)]
    attributes: bool,
    /// Repeat for at least this long
    #[arg(long, value_name = "S", default_value_t = 1.0, value_parser = parse_distance)]
    seconds: f64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// The time that one pass over a file takes.
pub(crate) struct Timing {
    pub threads: usize,
    pub primitives: u64,
    pub passes: usize,
    pub median: Duration,
}

impl Timing {
    pub fn per_second(&self, count: u64) -> f64 {
        count as f64 / self.median.as_secs_f64().max(1e-9)
    }
}

pub(crate) fn run(args: BenchArgs) -> Result<()> {
    let model = args.source.open_in_memory()?;
    let timing = args.threads.install(|| measure(&model, args.attributes, args.seconds))?;
    let splits = model.header().progressive.then(|| measure_splits(&model)).transpose()?;
    let (name, summary) = (primitive_name(&model), model.summary());
    if args.json {
        let mut report = json!({
            "threads": timing.threads,
            format!("{name}_per_second"): timing.per_second(timing.primitives),
            "bytes_per_second": timing.per_second(summary.file_bytes),
            name: timing.primitives,
            "patches": summary.patches,
            "passes": timing.passes,
            "seconds_per_pass": timing.median.as_secs_f64(),
        });
        if let Some(splits) = &splits {
            report["splits"] = splits.primitives.into();
            report["splits_per_second"] = splits.per_second(splits.primitives).into();
            report["decoded_splits_per_second"] = timing.per_second(splits.primitives).into();
        }
        return console::print(format_args!("{report:#}"));
    }
    let (primitives, patches) = (format_count(timing.primitives), format_patches(summary.patches.into()));
    let mut rows = vec![
        ("decoded", format!("{primitives} {name} in {patches}, over all levels")),
        ("threads", timing.threads.to_string()),
        ("one pass", format!("{:.2} ms, the median of {}", timing.median.as_secs_f64() * 1e3, timing.passes)),
        ("speed", format!("{:.1} million {name} a second", timing.per_second(timing.primitives) / 1e6)),
        ("input", format!("{} a second", format_bytes(timing.per_second(summary.file_bytes) as u64))),
    ];
    if let Some(splits) = splits {
        let [decoded, applied] = [&timing, &splits].map(|timing| timing.per_second(splits.primitives) / 1e6);
        let text = format!(
            "{decoded:.1} million a second decoded, bases included; {applied:.1} million applied on one thread"
        );
        rows.push(("splits", text));
    }
    console::print_rows(&rows)
}

/// Takes each decoded patch from its base to full detail as a renderer would: in steps, asking what each has changed.
fn measure_splits(model: &Model) -> Result<Timing> {
    const STEPS: usize = 8;
    let (mut decoder, mut splits, mut times) = (PatchDecoder::new(), 0, [Duration::ZERO; LEAST_PASSES]);
    for id in 0..model.summary().patches {
        let mut refinement = decoder.shape(model, id)?.refinement();
        splits += refinement.split_count() as u64;
        for time in &mut times {
            refinement.seek(0);
            refinement.take_changes(0, drop);
            let start = Instant::now();
            for step in 1..=STEPS {
                refinement.seek(step * refinement.split_count() / STEPS);
                refinement.take_changes(0, |range| _ = black_box(range));
            }
            *time += start.elapsed();
        }
    }
    times.sort();
    Ok(Timing { threads: 1, primitives: splits, passes: LEAST_PASSES, median: times[LEAST_PASSES / 2] })
}

/// Decodes every patch on the current thread pool, again and again.
pub(crate) fn measure(model: &Model, attributes: bool, least_seconds: f64) -> Result<Timing> {
    thread_local!(static BUFFERS: RefCell<Buffers> = RefCell::default());
    let patches: Vec<PatchId> = (0..model.summary().patches).collect();
    let primitives = patches.iter().map(|&id| Ok(u64::from(model.patch(id)?.primitives()))).sum::<Result<u64>>()?;
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < LEAST_PASSES || start.elapsed().as_secs_f64() < least_seconds {
        let pass_start = Instant::now();
        let visit = |_, mesh: &DecodedPatch<'_>| {
            BUFFERS.with_borrow_mut(|buffers| buffers.fill(mesh, model.header(), attributes));
            anyhow::Ok(())
        };
        if attributes { model.decode_each(&patches, visit) } else { model.decode_each_shape(&patches, visit) }?;
        times.push(pass_start.elapsed());
    }
    times.sort();
    Ok(Timing {
        threads: rayon::current_num_threads(),
        primitives,
        passes: times.len(),
        median: times[times.len() / 2],
    })
}

/// What a renderer would upload.
#[derive(Default)]
struct Buffers {
    positions: Vec<[f32; 3]>,
    indices: Vec<u16>,
    normals: Vec<[f32; 3]>,
    colours: Vec<[u8; 4]>,
}

impl Buffers {
    fn fill(&mut self, mesh: &DecodedPatch<'_>, header: &Header, attributes: bool) {
        let (vertices, triangles) = (mesh.vertex_count(), mesh.triangle_count());
        mesh.write_positions(room(&mut self.positions, vertices), &header.grid.placement(header.grid.origin));
        mesh.write_indices_u16(room(&mut self.indices, 3 * triangles));
        if attributes && header.schema.normal_bits.is_some() {
            mesh.write_normals(room(&mut self.normals, vertices));
        }
        if attributes && header.schema.colour.is_some() {
            mesh.write_colours(room(&mut self.colours, vertices));
        }
        black_box(self);
    }
}

fn room<T: Copy + Default>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    buffer.resize(buffer.len().max(length), T::default());
    &mut buffer[..length]
}
