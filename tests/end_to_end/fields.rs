//! Scalars that are stored apart from the geometry, and withheld points.

use std::fmt::Write;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use patchtree::stream::{Attribute, IndexWidth, Instance, Runner, StreamOptions, Streamer, Upload, VertexLayout};
use patchtree::{Camera, Index, Model, PatchDecoder, Selection};
use patchtree_synth::random::mix;

use crate::pictures::{assert_framed, render};
use crate::support::flight::{Echo, PROPERTIES, flight, to_ply};
use crate::support::geometry::urn;
use crate::support::las::{self, Las, Record};
use crate::support::{Outcome, Sandbox, corpus, count, point};

const OPTIONS: &str = "--step 1 --patch-size 2000 --scalars all";

/// Bakes the first so many properties of a cloud as `model.ptree`, and gives its bytes.
fn bake(sandbox: &Sandbox, echoes: &[Echo], properties: usize) -> Vec<u8> {
    sandbox.write("in.ply", to_ply(echoes, properties));
    sandbox.bake("in.ply", OPTIONS);
    sandbox.read("model.ptree")
}

fn sorted_rows(rows: impl Iterator<Item = [f64; 9]>) -> Vec<[u64; 9]> {
    let mut rows: Vec<_> = rows.map(|row| row.map(|value| (value + 0.0).to_bits())).collect();
    rows.sort_unstable();
    rows
}

fn extracted_rows(sandbox: &Sandbox, arguments: &str) -> Vec<[u64; 9]> {
    let ply = sandbox.extract(arguments);
    let value = |row: usize, column: usize| match column {
        0..3 => ply.mesh.positions[row][column],
        _ => ply.columns[PROPERTIES[column].split_once(' ').unwrap().1][row],
    };
    sorted_rows((0..ply.mesh.positions.len()).map(|row| std::array::from_fn(|column| value(row, column))))
}

/// A camera that needs every patch.
fn close_camera(index: &Index) -> Camera {
    let bounds = index.header().bounds();
    let [x, y, z] = bounds.centre();
    Camera::look_at([x, y, z + 2.0 * bounds.diagonal()], [x, y, z], [0.0, 1.0, 0.0], 1.0, [100_000; 2])
}

/// What a streamer with I/O of its own did.
#[derive(Default)]
struct Traffic {
    requests: Vec<Range<u64>>,
    /// Each patch's number and vertex buffer.
    uploads: Vec<(u32, Vec<u8>)>,
}

impl Traffic {
    fn of(file: &[u8], attributes: &[Attribute]) -> Self {
        let opening = Index::opening_length("model", file).unwrap();
        let index = Arc::new(Index::open("model", file[..opening].to_vec()).unwrap());
        let camera = close_camera(&index);
        let mut streamer = Streamer::new(VertexLayout::planar(attributes, IndexWidth::U16), StreamOptions::default());
        let instances = [Instance::new(streamer.add_model(index))];
        let mut traffic = Self::default();
        traffic.requests.push(0..opening as u64);
        loop {
            let frame = streamer.update(&[camera], &instances).unwrap();
            assert_eq!(frame.errors, []);
            traffic.uploads.extend(frame.uploads.iter().map(contents));
            if frame.idle {
                traffic.uploads.sort();
                return traffic;
            }
            while let Some(job) = streamer.next_job() {
                let range = job.range();
                streamer.finish(job.run(&file[range.start as usize..range.end as usize], &mut PatchDecoder::new()));
                traffic.requests.extend(Some(range).filter(|range| !range.is_empty()));
            }
        }
    }

    fn bytes(&self) -> u64 {
        self.requests.iter().map(|range| range.end - range.start).sum()
    }
}

fn contents(upload: &Upload) -> (u32, Vec<u8>) {
    (upload.patch, upload.vertices().to_vec())
}

#[track_caller]
fn assert_costs_a_viewer_little(with_fields: &[u8], without: &[u8]) {
    let [with_fields, without] = [with_fields, without].map(|file| Traffic::of(file, &[Attribute::Position]));
    assert!(with_fields.uploads.len() > 10 && with_fields.uploads == without.uploads);
    assert!(with_fields.bytes() * 100 <= without.bytes() * 101, "{} and {}", with_fields.bytes(), without.bytes());
    assert!(with_fields.requests.len() <= without.requests.len() + 2, "{:?}", with_fields.requests);
}

#[test]
fn fields_come_back_whole_and_cost_a_viewer_nothing() {
    let (sandbox, echoes) = (Sandbox::new(), flight(24_000));
    let without = bake(&sandbox, &echoes, 4);
    let with_fields = bake(&sandbox, &echoes, 9);
    assert_eq!(extracted_rows(&sandbox, "model.ptree"), sorted_rows(echoes.iter().map(Echo::values)));
    assert_costs_a_viewer_little(&with_fields, &without);
    // As differences in Morton order, these fields would take over 30 bits.
    let bits_each = 8 * (with_fields.len() - without.len()) / echoes.len();
    assert!(bits_each < 19, "{bits_each}");
}

#[test]
fn a_streamer_fetches_only_the_fields_of_its_layout() {
    let sandbox = Sandbox::new();
    let file = bake(&sandbox, &flight(12_000), 9);
    let model = Model::from_bytes("model", file.clone()).unwrap();
    let plain_bytes = Traffic::of(&file, &[Attribute::Position]).bytes();
    // Intensity is in the geometry, the angle needs the time, and `unused` has no bytes.
    for (column, needs_time) in [(0, false), (2, true), (3, true), (5, false)] {
        let attributes = [Attribute::Scalar(column)];
        let traffic = Traffic::of(&file, &attributes);
        assert_eq!(traffic.uploads.len(), model.summary().patches as usize);
        for (id, bytes) in &traffic.uploads {
            let expected = &PatchDecoder::new().patch(&model, *id).unwrap().to_patch().scalars[usize::from(column)];
            assert!(expected.iter().flat_map(|value| value.to_ne_bytes()).eq(bytes.iter().copied()), "{column} {id}");
            let alone = PatchDecoder::new().patch(&model.with_scalars(&[column.into()]), *id).unwrap().to_patch();
            assert_eq!(&alone.scalars[usize::from(column)], expected);
        }
        assert_eq!(traffic.bytes() * 100 > plain_bytes * 115, needs_time, "{column}: {}", traffic.bytes());

        let layout = VertexLayout::planar(&attributes, IndexWidth::U16);
        let mut runner = Runner::new(layout, StreamOptions::default()).unwrap();
        let instances = [Instance::new(runner.add_model(Model::from_bytes("model", file.clone()).unwrap()))];
        let mut uploads = Vec::new();
        while !runner.streamer().frame().idle {
            uploads.extend(
                runner.update(&[close_camera(model.index())], &instances).unwrap().uploads.iter().map(contents),
            );
            runner.wait(Duration::from_secs(10));
        }
        uploads.sort();
        assert!(uploads == traffic.uploads);
    }
}

#[test]
fn a_mesh_keeps_its_properties_apart_too() {
    let mesh = urn(12_000);
    let quality = |[x, y, z]: [f64; 3]| f64::from((x + 2.0 * y + 3.0 * z) as f32);
    let ply = |has_quality: bool| {
        let mut text = format!("ply\nformat ascii 1.0\nelement vertex {}\n", mesh.positions.len());
        text += "property double x\nproperty double y\nproperty double z\n";
        text += if has_quality { "property float quality\n" } else { "" };
        let faces = mesh.triangles.len();
        writeln!(text, "element face {faces}\nproperty list uchar uint vertex_indices\nend_header").unwrap();
        for &[x, y, z] in &mesh.positions {
            let quality = if has_quality { quality([x, y, z]).to_string() } else { String::new() };
            writeln!(text, "{x} {y} {z} {quality}").unwrap();
        }
        for [a, b, c] in &mesh.triangles {
            writeln!(text, "3 {a} {b} {c}").unwrap();
        }
        text
    };
    let sandbox = Sandbox::new();
    for options in ["", "--progressive"] {
        let [without, with_fields] = [false, true].map(|has_quality| {
            sandbox.write("in.ply", ply(has_quality));
            sandbox.bake("in.ply", &format!("--patch-size 2000 --bits 16 --scalars all {options}"));
            sandbox.read("model.ptree")
        });
        let [with_fields, without] = [with_fields, without].map(|file| Traffic::of(&file, &[Attribute::Position]));
        assert!(with_fields.bytes() * 100 <= without.bytes() * 102, "{} and {}", with_fields.bytes(), without.bytes());
        for limit in ["", "--triangles 7001"] {
            let extracted = sandbox.extract(&format!("model.ptree {limit}"));
            let tolerance = if limit.is_empty() { 1e-3 } else { 0.3 };
            for (&position, value) in extracted.mesh.positions.iter().zip(&extracted.columns["quality"]) {
                assert!((quality(position) - value).abs() < tolerance, "{options} {limit}");
            }
        }
    }
}

#[test]
fn wide_colours_cost_only_their_low_bits() {
    let (sandbox, echoes) = (Sandbox::new(), flight(10_000));
    let bits_each = |low_bits: u32| {
        let record = |(number, echo): (u64, &Echo)| Record {
            position: echo.position,
            intensity: 0,
            returns: [1, 1],
            classification: 0,
            colour: [0, 8, 16].map(|shift| {
                let noise = mix(number) >> shift;
                257 * (noise % 200) as u16 + (noise >> 32) as u16 % (1 << low_bits)
            }),
            gps_time: 0,
        };
        let mut records: Vec<Record> = (0..).zip(&echoes).map(record).collect();
        sandbox.write("in.las", las::write(&Las { scale: [0.01; 3], offset: [0.0; 3], records: records.clone() }));
        let bytes = count(&sandbox.bake("in.las", "--scalars all")["bytes"]);
        sandbox.succeed("extract model.ptree -o out.las");
        let mut found = las::read(&sandbox.read("out.las")).records;
        found.sort_unstable();
        records.sort_unstable();
        assert!(found == records);
        8.0 * bytes as f64 / echoes.len() as f64
    };
    let extra = bits_each(5) - bits_each(0);
    assert!((14.0..18.0).contains(&extra), "{extra}");
}

#[test]
fn damage_to_any_byte_of_the_fields_is_noticed_but_spoils_no_picture() {
    let sandbox = Sandbox::new();
    let file = bake(&sandbox, &flight(3000), 9);
    let sound = Model::from_bytes("sound", file.clone()).unwrap();
    let patches = 0..sound.summary().patches;
    let payloads: Vec<_> = patches.clone().map(|id| sound.patch(id).unwrap().byte_range()).collect();
    let outside = |at: &u64| !payloads.iter().any(|payload| payload.contains(at));
    for at in (payloads[0].end..file.len() as u64).filter(outside).step_by(7) {
        let mut damaged = file.clone();
        damaged[at as usize] ^= 4;
        let model = Model::from_bytes("damaged", damaged).unwrap();
        assert!(patches.clone().any(|id| model.check_patch(id).is_err()), "{at}");
        assert!(patches.clone().all(|id| model.with_scalars(&[]).check_patch(id).is_ok()), "{at}");
    }

    let mut damaged = file;
    *damaged.last_mut().unwrap() ^= 1;
    sandbox.write("damaged.ptree", damaged);
    sandbox.run("verify damaged.ptree").failed_saying(&["damaged.ptree", "patch", "field \"line\"", "checksum"]);
    assert!(render(&sandbox, "damaged.ptree") == render(&sandbox, "model.ptree"));
}

#[test]
fn withheld_points_are_kept_but_neither_drawn_nor_framed() {
    let (sandbox, mut echoes) = (Sandbox::new(), flight(12_000));
    bake(&sandbox, &echoes, 9);
    let (clean, drawn) = (sandbox.json("info model.ptree"), echoes.len() as u64);
    let above = |echo: &Echo| Echo { position: [echo.position[0], echo.position[1], 2500], withheld: true, ..*echo };
    echoes.extend(echoes.iter().step_by(3).map(above).collect::<Vec<_>>());
    echoes.push(Echo { position: [3_000_000, 5_000_000, 900_000], withheld: true, ..echoes[0] });
    let file = bake(&sandbox, &echoes, 9);

    let info = sandbox.json("info model.ptree");
    assert_eq!(count(&info["points"]), echoes.len() as u64);
    assert_eq!(point(&info["bounds"]["max"]), point(&clean["bounds"]["max"]));
    assert_eq!(extracted_rows(&sandbox, "model.ptree"), sorted_rows(echoes.iter().map(Echo::values)));
    assert_eq!(extracted_rows(&sandbox, "model.ptree --box 2e6,4e6,0,4e6,6e6,1e6").len(), 1);
    assert!(sandbox.extract("model.ptree --points 5000").columns["withheld"].iter().all(|&flag| flag == 0.0));
    let flags = &sandbox.extract("model.ptree --no-scalars").columns["withheld"];
    assert_eq!(flags.iter().filter(|&&flag| flag == 0.0).count() as u64, drawn);
    sandbox.succeed("verify model.ptree --against in.ply");
    assert_framed(&render(&sandbox, "model.ptree"));

    let model = Model::from_bytes("model", file.clone()).unwrap();
    assert_eq!(model.select(&Selection::finest()).unwrap().primitives(), drawn);
    let flags: Vec<u8> = Traffic::of(&file, &[Attribute::Scalar(6)]).uploads.into_iter().flat_map(|it| it.1).collect();
    assert!(flags == vec![0; 4 * drawn as usize]);
}

#[test]
fn a_cloud_may_be_withheld_altogether() {
    let sandbox = Sandbox::new();
    let echoes: Vec<Echo> = flight(200).into_iter().map(|echo| Echo { withheld: true, ..echo }).collect();
    let file = bake(&sandbox, &echoes, 9);
    assert_eq!(extracted_rows(&sandbox, "model.ptree"), sorted_rows(echoes.iter().map(Echo::values)));
    sandbox.succeed("verify model.ptree --against in.ply");
    sandbox.succeed("render model.ptree -o empty.png").said(&["nothing is in view"]);
    assert!(Traffic::of(&file, &[Attribute::Position]).uploads.iter().all(|upload| upload.1.is_empty()));
}

#[test]
fn a_real_survey_with_all_its_fields_is_little_larger_than_copc() {
    /// From `pdal translate` with `--writers.copc.forward=all --writers.copc.extra_dims=all`.
    const COPC_BYTES: u64 = 713_416;
    let (Some(path), sandbox) = (corpus("clouds/autzen_trim.las"), Sandbox::new()) else { return };
    Outcome::of(sandbox.command("bake -o model.ptree --scalars all").arg(path)).succeeded();
    let bytes = count(&sandbox.json("info model.ptree")["bytes"]);
    assert!(4 * bytes <= 5 * COPC_BYTES, "{bytes}");
}
