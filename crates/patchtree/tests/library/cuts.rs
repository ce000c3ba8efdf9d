//! The rules that every cut keeps.

use std::collections::BTreeSet;

use patchtree::format::{Blob, Group, Writer};
use patchtree::{Bounds, Cut, ErrorKind, Kind, Model, Patch, Selection};
use proptest::prelude::*;

use crate::terrain::{MEDIUM, SMALL, Terrain, camera, open, place};

fn assert_holds_all_parents(patches: &[Patch], cut: &Cut) {
    assert!(cut.contains(0));
    for (id, patch) in (0..).zip(patches) {
        assert!(cut.contains(id) || !patch.groups.iter().any(|group| cut.contains(group.child)), "{id} is missing");
    }
}

fn assert_whole(terrain: &Terrain, cut: &Cut) {
    assert_holds_all_parents(&terrain.patches, cut);
    assert!(terrain.cover_of(cut).is_whole());
    assert_eq!(cut.primitives(), cut.drawn().flat_map(|(_, runs)| runs).map(|run| run.len() as u64).sum::<u64>());
}

/// Any graph: for each patch after the root, its error, and the parents that it draws lots for with their shares.
fn graphs() -> impl Strategy<Value = Vec<Patch>> {
    let arcs = prop::collection::vec((any::<prop::sample::Index>(), 0..40u32), 1..4);
    prop::collection::vec((0..8u8, arcs), 0..300).prop_map(|children| {
        let mut patches = vec![Patch::default(); children.len() + 1];
        for (id, (error, arcs)) in (1..).zip(children) {
            patches[id].error = error.into();
            for (parent, triangles) in arcs {
                let groups = &mut patches[parent.index(id)].groups;
                if groups.last().is_none_or(|last| last.child != id as u32) {
                    groups.push(Group { child: id as u32, triangles });
                }
            }
        }
        for patch in &mut patches {
            patch.triangles =
                if patch.groups.is_empty() { 50 } else { patch.groups.iter().map(|group| group.triangles).sum() };
            patch.geometry = Blob::of(&[]);
        }
        patches
    })
}

fn model_of(kind: Kind, patches: &[Patch]) -> Model {
    let mut header = open(&SMALL).header().clone();
    header.kind = kind;
    let mut writer = Writer::new(Vec::new(), header, patches.to_vec()).unwrap();
    patches.iter().for_each(|_| writer.write_payload(&[]).unwrap());
    Model::from_bytes("graph.ptree", writer.finish().unwrap()).unwrap()
}

proptest! {
    #![proptest_config(crate::seeded(100))]

    #[test]
    fn a_budget_is_nearly_met_and_never_passed(power in 1.0..9.1f64) {
        let model = open(&MEDIUM);
        let budget = (f64::from(model.summary().root_primitives) * power.exp2()) as u64;
        let cut = model.select(&Selection::budget(budget)).unwrap();
        assert_whole(&MEDIUM.0, &cut);
        let possible = budget.min(model.summary().primitives);
        prop_assert!(cut.primitives() <= budget);
        // No patch of this terrain adds more than 256 triangles.
        prop_assert!(cut.primitives() + 256 > possible && cut.primitives() * 10 >= possible * 6);
        // A tenth less error would not have fitted.
        let finer = model.select(&Selection::error(0.9 * f64::from(cut.error()))).unwrap();
        prop_assert!(finer.primitives() > budget || cut.error() == 0.0);
    }

    #[test]
    fn an_error_gives_exactly_the_patches_above_it(error in 0.0..6.0f64) {
        let model = open(&MEDIUM);
        let cut = model.select(&Selection::error(error)).unwrap();
        assert_whole(&MEDIUM.0, &cut);
        let above = (0..model.summary().patches).filter(|&id| id == 0 || f64::from(model.patch(id).unwrap().error) > error);
        prop_assert_eq!(cut.patches(), above.collect::<Vec<_>>());
        prop_assert!(f64::from(cut.error()) <= error);
    }

    #[test]
    fn a_camera_that_keeps_what_it_cannot_see_gives_a_whole_surface(
        eye in prop::array::uniform3(-50.0..400.0f64),
        target in prop::array::uniform3(0.0..256.0f64),
        budget in 512..100_000u64,
    ) {
        let selection = Selection::camera(camera(eye, target), 1.0).with_budget(budget);
        let cut = open(&MEDIUM).select(&selection.keep_out_of_view()).unwrap();
        assert_whole(&MEDIUM.0, &cut);
        prop_assert!(cut.primitives() <= budget);
        let culled = open(&MEDIUM).select(&selection).unwrap();
        assert_holds_all_parents(&MEDIUM.0.patches, &culled);
        prop_assert!(culled.primitives() <= budget);
    }

    #[test]
    fn any_graph_gives_a_valid_cut(patches in graphs(), budget in 0..6000u64, error in 0.0..8.0f64) {
        let model = model_of(Kind::Mesh, &patches);
        model.check_index().unwrap();
        let cut = model.select(&Selection::budget(budget).with_error(error)).unwrap();
        assert_holds_all_parents(&patches, &cut);
        prop_assert!(cut.primitives() <= budget.max(patches[0].triangles.into()));
        for &id in cut.patches() {
            let patch = &patches[id as usize];
            let owners = patch.groups.iter().flat_map(|group| vec![group.child; group.triangles as usize]);
            let replaced: BTreeSet<u32> = (0..).zip(owners).filter(|(_, child)| cut.contains(*child)).map(|(place, _)| place).collect();
            let expected = (0..patch.triangles).filter(|place| !replaced.contains(place));
            prop_assert!(cut.runs(id).iter().cloned().flatten().eq(expected));
        }
        prop_assert_eq!(model.select(&Selection::finest()).unwrap().patches().len(), patches.len());
    }

    #[test]
    fn a_cloud_adds_its_patches_up(mut patches in graphs(), budget in 10..3000u64) {
        for patch in &mut patches {
            (patch.vertices, patch.triangles) = (10, 0);
            patch.groups.iter_mut().for_each(|group| group.triangles = 0);
        }
        let model = model_of(Kind::Points, &patches);
        prop_assert_eq!(model.summary().primitives, 10 * patches.len() as u64);
        let cut = model.select(&Selection::budget(budget)).unwrap();
        assert_holds_all_parents(&patches, &cut);
        prop_assert_eq!(cut.primitives(), (budget / 10 * 10).min(model.summary().primitives));
        prop_assert_eq!(cut.drawn().len(), cut.patches().len());
    }
}

#[test]
fn the_extremes_are_the_root_and_the_source() {
    let model = open(&MEDIUM);
    let root = model.select(&Selection::budget(0)).unwrap();
    assert_eq!((root.patches(), root.error()), (&[0][..], model.summary().root_error));
    for selection in [Selection::finest(), Selection::budget(262_144)] {
        let cut = model.select(&selection).unwrap();
        assert_eq!((cut.primitives(), cut.error()), (262_144, 0.0));
    }
}

#[test]
fn equal_errors_refine_evenly() {
    let mut terrain = Terrain::new([512, 256], 16);
    terrain.patches.iter_mut().for_each(|patch| patch.error = 0.0);
    let cut = terrain.index_only(terrain.header()).select(&Selection::budget(50_000)).unwrap();
    let levels: BTreeSet<_> = cut.drawn().map(|(id, _)| terrain.patches[id as usize].level).collect();
    assert_eq!(levels, BTreeSet::from([2, 3]));
}

#[test]
fn a_box_gets_full_detail_and_little_else() {
    let (model, terrain) = (open(&MEDIUM), &MEDIUM.0);
    let selection =
        Selection::finest().within(Bounds { min: place([100.0, 60.0, 0.0]), max: place([140.0, 90.0, 20.0]) });
    let cut = model.select(&selection).unwrap();
    let cover = terrain.cover_of(&cut);
    for (x, y) in (100..140).flat_map(|x| (60..90).map(move |y| (x, y))) {
        assert_eq!(terrain.patches[cover.at(x, y).unwrap() as usize].level, 0);
    }
    assert!(cut.primitives() < 10_000 && !cover.is_whole());
    assert_whole(terrain, &model.select(&selection.keep_out_of_view()).unwrap());
}

#[test]
fn senseless_selections_are_refused() {
    let backwards = Bounds { min: [1.0; 3], max: [0.0; 3] };
    let blind = Selection::camera(camera([1.0; 3], [1.0; 3]), 1.0);
    for selection in [Selection::error(f64::NAN), Selection::error(-1.0), Selection::finest().within(backwards), blind]
    {
        assert_eq!(open(&SMALL).select(&selection).unwrap_err().kind(), ErrorKind::InvalidArgument);
    }
}
