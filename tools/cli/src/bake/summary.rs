//! What a finished bake prints.

use std::path::Path;

use patchtree_bake::{Kind, Report};
use patchtree_ops::units::{format_bytes, format_count, format_duration, format_length};
use serde_json::{Map, Value, json};

pub fn rows(output: &Path, report: &Report) -> Vec<(&'static str, String)> {
    let (file, name) = (&report.file, report.kind.primitives());
    let read = if report.kind == Kind::Mesh { report.source_triangles } else { report.source_vertices };
    let non_finite = report.non_finite_triangles + report.non_finite_points;
    let mut kept = format!("{} of {} read", format_count(file.primitives), format_count(read));
    let losses = [
        (zero_area_triangles(report), "dropped for having no area"),
        (report.collapsed_triangles, "lost to rounding"),
        (non_finite, "non-finite dropped"),
        (report.merged_points, "rounded onto another"),
    ];
    for (count, fate) in losses {
        if count > 0 {
            kept += &format!(", {} {fate}", format_count(count));
        }
    }
    let levels = format!(
        "{}, in {} {}, with a root of {} {name}",
        file.levels.len(),
        format_count(file.patches.into()),
        if file.patches == 1 { "patch" } else { "patches" },
        format_count(file.root_primitives.into())
    );
    let rate = read as f64 / report.elapsed.as_secs_f64() / 1e6;
    let threads = format!("{} {}", report.threads, if report.threads == 1 { "thread" } else { "threads" });
    let stages: Vec<String> =
        report.stages.iter().map(|(stage, time)| format!("{stage} {}", format_duration(*time))).collect();

    let mut rows = vec![
        ("output", format!("{}, {}", output.display(), format_bytes(file.file_bytes))),
        (name, kept),
        ("levels", levels),
        ("step", format_length(report.grid.largest_step())),
        ("time", format!("{}, {rate:.2}M {name}/s on {threads}", format_duration(report.elapsed))),
        ("stages", stages.join(", ")),
    ];
    if !report.left_out.is_empty() {
        rows.push(("left out", report.left_out.join(", ")));
    }
    rows.extend(report.peak_memory.map(|bytes| ("peak memory", format_bytes(bytes))));
    rows.push(("temporary disk", format!("{} at most", format_bytes(report.peak_temporary_bytes))));
    if report.resumed_steps > 0 {
        rows.push(("resumed", format!("{} steps were already done", format_count(report.resumed_steps))));
    }
    rows
}

fn zero_area_triangles(report: &Report) -> u64 {
    report.degenerate_triangles - report.collapsed_triangles
}

pub fn json(output: &Path, report: &Report) -> Value {
    let stages: Map<String, Value> =
        report.stages.iter().map(|(stage, time)| (stage.to_string(), time.as_secs_f64().into())).collect();
    json!({
        "output": output.to_string_lossy(),
        "bytes": report.file.file_bytes,
        "source_triangles": report.source_triangles,
        "source_points": report.source_vertices,
        report.kind.primitives(): report.file.primitives,
        "degenerate_triangles": report.degenerate_triangles,
        "zero_area_triangles": zero_area_triangles(report),
        "collapsed_triangles": report.collapsed_triangles,
        "merged_points": report.merged_points,
        "non_finite_triangles": report.non_finite_triangles,
        "non_finite_points": report.non_finite_points,
        format!("root_{}", report.kind.primitives()): report.file.root_primitives,
        "patches": report.file.patches,
        "levels": report.file.levels.len(),
        "step": report.grid.largest_step(),
        "seconds": report.elapsed.as_secs_f64(),
        "stage_seconds": stages,
        "threads": report.threads,
        "peak_memory_bytes": report.peak_memory,
        "peak_temporary_bytes": report.peak_temporary_bytes,
        "resumed_steps": report.resumed_steps,
        "warnings": Vec::from_iter(report.warnings.iter().map(crate::remedy::warning)),
        "left_out": report.left_out,
    })
}
