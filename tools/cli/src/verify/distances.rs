//! What `verify --against` found, as a table or as JSON.

use anyhow::Result;
use patchtree_ops::distance::{BothWays, OneWay};
use patchtree_ops::units::{format_count, format_length};
use patchtree_ops::verify::{CloudComparison, CloudCut, Comparison, LostPart, SurfaceComparison};
use serde_json::{Value, json};

use crate::console;

pub(super) fn to_json(comparison: &Comparison) -> Value {
    match comparison {
        Comparison::Surface(surface) => surface_json(surface),
        Comparison::Cloud(cloud) => cloud_json(cloud),
    }
}

pub(super) fn print(comparison: &Comparison) -> Result<()> {
    match comparison {
        Comparison::Surface(surface) => print_surface(surface),
        Comparison::Cloud(cloud) => print_cloud(cloud),
    }
}

fn lost_part_json(lost: Option<LostPart>) -> Value {
    lost.map_or(
        Value::Null,
        |part| json!({ "near": part.place, "spoiled": part.spoiled, "neighbours": part.neighbours }),
    )
}

fn surface_json(comparison: &SurfaceComparison) -> Value {
    let one_way = |way: OneWay| json!({ "rms": way.rms, "max": way.max, "vertex_max": way.vertex_max, "vertex_p999": way.vertex_p999 });
    let cuts = comparison.cuts.iter().map(|cut| {
        json!({
            "triangles": cut.triangles,
            "stored_error": cut.stored_error,
            "rms": cut.distances.rms(),
            "max": cut.distances.max(),
            "source_to_cut": one_way(cut.distances.forward),
            "cut_to_source": one_way(cut.distances.backward),
        })
    });
    json!({ "diagonal": comparison.diagonal, "cuts": cuts.collect::<Vec<_>>(), "lost_part": lost_part_json(comparison.lost_part) })
}

fn print_surface(comparison: &SurfaceComparison) -> Result<()> {
    let millionth = comparison.diagonal / 1e6;
    console::print(format_args!(
        "\nDistances in millionths of the box's diagonal; one is {} model units. Pairs are RMS / maximum.",
        format_length(millionth)
    ))?;
    let figure = |distance: f64| format!("{:.*}", usize::from(distance < 100.0 * millionth), distance / millionth);
    let pair = |rms, max| format!("{} / {}", figure(rms), figure(max));
    let rows = comparison.cuts.iter().map(|cut| {
        let BothWays { forward, backward } = cut.distances;
        [
            format_count(cut.triangles),
            figure(cut.stored_error),
            figure(forward.vertex_p999),
            pair(forward.rms, forward.max),
            pair(backward.rms, backward.max),
            pair(cut.distances.rms(), cut.distances.max()),
        ]
    });
    console::print_table(
        ["triangles", "stored error", "99.9% of vertices", "source to cut", "cut to source", "both ways"],
        rows,
    )
}

fn cloud_json(comparison: &CloudComparison) -> Value {
    let cuts = comparison.cuts.iter().map(|&CloudCut { points, stored_error, rms, p99, max, .. }| {
        json!({ "points": points, "stored_error": stored_error, "rms": rms, "p99": p99, "max": max })
    });
    json!({ "source_points": comparison.source_points, "cuts": cuts.collect::<Vec<_>>(), "lost_part": lost_part_json(comparison.lost_part) })
}

fn print_cloud(comparison: &CloudComparison) -> Result<()> {
    console::print("\nDistances from the source's points to the nearest of a cut's, in model units.")?;
    let rows = comparison.cuts.iter().map(|cut| {
        let [stored, rms, p99, max] = [cut.stored_error, cut.rms, cut.p99, cut.max].map(format_length);
        [format_count(cut.points), stored, rms, p99, max]
    });
    console::print_table(["points", "stored spacing", "RMS", "99% of points", "maximum"], rows)
}
