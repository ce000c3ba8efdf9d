//! Times `Streamer::update` along a flight over a model.
//!
//!     cargo run --release -p patchtree --example frame_cost -- MODEL.ptree [INSTANCES] [PIXEL_ERROR]
//!
//! The camera moves in every frame, so each update selects afresh. Jobs run between updates, outside the timing.

use std::f64::consts::TAU;
use std::time::{Duration, Instant};

use glam::{DMat4, DVec3};
use patchtree::stream::{Attribute, IndexWidth, Instance, StreamOptions, Streamer, VertexLayout};
use patchtree::{Camera, Model};

const FRAMES: u32 = 600;
const VIEWPORT: [u32; 2] = [1920, 1080];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let model = Model::open(arguments.next().ok_or("usage: frame_cost MODEL.ptree [INSTANCES] [PIXEL_ERROR]")?)?;
    let count: u32 = arguments.next().map_or(Ok(1), |text| text.parse())?;
    let mut options = StreamOptions::default();
    options.pixel_error = arguments.next().map_or(Ok(options.pixel_error), |text| text.parse())?;

    let attributes = [Attribute::Position, Attribute::NormalSnorm8, Attribute::Colour];
    let mut streamer = Streamer::new(VertexLayout::interleaved(&attributes, IndexWidth::U16), options);
    let id = streamer.add_model(model.index().clone());
    let bounds = model.header().bounds();
    let (size, side) = (bounds.diagonal(), f64::from(count).sqrt().ceil());
    let on_a_square = |number| {
        let cell = DVec3::new(f64::from(number) % side, (f64::from(number) / side).floor(), 0.0);
        let shift = (cell - DVec3::new(side - 1.0, side - 1.0, 0.0) / 2.0) * size - DVec3::from(bounds.centre());
        Instance::placed(id, DMat4::from_translation(shift).to_cols_array())
    };
    let instances: Vec<_> = (0..count).map(on_a_square).collect();

    let (mut times, mut most_primitives, mut most_draws) = (Vec::new(), 0, 0);
    // The first lap warms the cache.
    for step in 0..2 * FRAMES {
        let angle = f64::from(step) / f64::from(FRAMES) * TAU;
        let distance = size * side * (0.6 + 0.4 * (2.0 * angle).cos());
        let eye = DVec3::new(angle.cos(), angle.sin(), 0.7).normalize() * distance;
        let cameras = [Camera::look_at(eye.into(), [0.0; 3], [0.0, 0.0, 1.0], 1.0, VIEWPORT)];
        let start = Instant::now();
        let frame = streamer.update(&cameras, &instances)?;
        times.extend(Some(start.elapsed()).filter(|_| step >= FRAMES));
        (most_primitives, most_draws) = (most_primitives.max(frame.primitives), most_draws.max(frame.draws.len()));
        if let Some(error) = frame.errors.first() {
            return Err(error.clone().into());
        }
        while let Some(job) = streamer.next_job() {
            streamer.finish(job.run_on(&model));
        }
    }

    times.sort_unstable();
    let milliseconds =
        |percent: usize| times[(times.len() - 1) * percent / 100].div_duration_f64(Duration::from_millis(1));
    println!(
        "{count} x {} primitives; up to {most_primitives} drawn in {most_draws} draws",
        model.summary().primitives
    );
    println!(
        "update: median {:.3} ms, 99th percentile {:.3} ms, longest {:.3} ms",
        milliseconds(50),
        milliseconds(99),
        milliseconds(100)
    );
    Ok(())
}
