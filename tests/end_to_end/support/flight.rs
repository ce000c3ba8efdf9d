//! A made-up aerial survey, whose times and angles behave as a real scanner's do.

use std::fmt::Write;

use patchtree_synth::random::{mix, uniform};

/// One return of a pulse.
#[derive(Clone, Copy)]
pub struct Echo {
    /// In centimetres.
    pub position: [i32; 3],
    pub intensity: u16,
    pub gps_time: f64,
    pub angle: i8,
    pub line: u16,
    pub withheld: bool,
}

/// Two flight lines over the same ground, with a mirror that sweeps to and fro. Every ninth pulse has two returns.
pub fn flight(pulses: u64) -> Vec<Echo> {
    const TICK: f64 = 42.7e-9;
    const TICKS_PER_PULSE: f64 = 236.6;
    let per_line = pulses / 2;
    let sweep = per_line.isqrt();
    let mut echoes = Vec::new();
    for pulse in 0..pulses {
        let (line, number) = (pulse / per_line, pulse % per_line);
        let across = (number % (2 * sweep)).abs_diff(sweep) as f64;
        let along = number as f64 / sweep as f64;
        let [x, y] = if line == 0 { [along, across] } else { [across, along] };
        let place = [70.0 * x + 9.0 * uniform(1, pulse), 70.0 * y + 9.0 * uniform(2, pulse), 300.0 * (x / 20.0).sin()];
        let echo = Echo {
            position: place.map(|centimetres| centimetres as i32),
            intensity: (mix(pulse) % 200) as u16,
            gps_time: 245_379.4 + 611.3 * line as f64 + (number as f64 * TICKS_PER_PULSE).round() * TICK,
            angle: (40.0 * across / sweep as f64 - 20.0) as i8,
            line: 7326 + line as u16,
            withheld: false,
        };
        echoes.push(echo);
        if pulse % 9 == 0 {
            let [x, y, z] = echo.position;
            echoes.push(Echo { position: [x + 20, y, z + 900], ..echo });
        }
    }
    echoes
}

/// The properties of [`to_ply`], in order.
pub const PROPERTIES: [&str; 9] = [
    "double x",
    "double y",
    "double z",
    "ushort intensity",
    "double gps_time",
    "char angle",
    "ushort line",
    "uchar unused",
    "uchar withheld",
];

impl Echo {
    pub fn values(&self) -> [f64; 9] {
        let [x, y, z] = self.position.map(f64::from);
        [x, y, z, self.intensity.into(), self.gps_time, self.angle.into(), self.line.into(), 0.0, self.withheld.into()]
    }
}

/// A cloud with the first so many [`PROPERTIES`].
pub fn to_ply(echoes: &[Echo], properties: usize) -> String {
    let mut text = format!("ply\nformat ascii 1.0\nelement vertex {}\n", echoes.len());
    for property in &PROPERTIES[..properties] {
        writeln!(text, "property {property}").unwrap();
    }
    text += "end_header\n";
    for echo in echoes {
        writeln!(text, "{}", echo.values().map(|value| value.to_string())[..properties].join(" ")).unwrap();
    }
    text
}
