//! One thread against all, through the library's own parallel decoding.

use std::cell::RefCell;
use std::path::Path;

use anyhow::Result;
use patchtree::{DecodedPatch, Model, PatchDecoder, PatchId};
use patchtree_bake::{Options, Source};
use patchtree_ops::units::format_bytes;

use crate::OUR_VERSION;
use crate::arguments::generated;
use crate::codecs::ours::Buffers;
use crate::race::{Entrant, Track};
use crate::report::{Row, Table};

thread_local!(static BUFFERS: RefCell<Buffers> = RefCell::default());

pub(super) fn one_against_all(track: &mut Track, triangles: u64, scratch: &Path) -> Result<Table> {
    let baked = scratch.join("large.ptree");
    patchtree_bake::bake(&[Source::file(generated(triangles, scratch)?)], &baked, &Options::default())?;
    let model = Model::open(&baked)?;
    let ids: Vec<PatchId> = (0..model.summary().patches).collect();
    model.decode_each_shape(&ids, |id, patch| {
        let expected = PatchDecoder::plain().shape(&model, id)?.to_patch();
        BUFFERS.with_borrow_mut(|buffers| buffers.fill_checked(&patch.mesh().expect("a mesh was baked"), &expected))
    })?;

    let entrant = |name: String, threads: usize| -> Result<Entrant> {
        let (pool, model, ids) = (rayon::ThreadPoolBuilder::new().num_threads(threads).build()?, &model, &ids);
        let fill = |_, patch: &DecodedPatch| {
            BUFFERS.with_borrow_mut(|buffers| buffers.fill(&patch.mesh().expect("a mesh was baked")));
            anyhow::Ok(())
        };
        let pass = move || pool.install(|| model.decode_each_shape(ids, fill)).expect("checked");
        let items = model.summary().levels.iter().map(|level| level.primitives).sum();
        Ok(Entrant { row: Row::new(name, OUR_VERSION), items, pass: Box::new(pass) })
    };
    let cores = std::thread::available_parallelism()?.get();
    let title = format!("Threads: {triangles} generated triangles, {}", format_bytes(model.summary().file_bytes));
    let all = entrant(format!("all {cores} threads"), cores)?;
    Ok(track.race(Table::new(title, "", "MT/s"), entrant("one thread".into(), 1)?, vec![all]))
}
