//! Counts this thread's allocations, and holds the hot paths to none.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use patchtree::stream::{Instance, StreamOptions};
use patchtree::{Model, PatchDecoder};

use crate::renderer::Renderer;
use crate::terrain::{MEDIUM, camera, open};

struct Counting;

thread_local!(static COUNT: Cell<u64> = const { Cell::new(0) });

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNT.set(COUNT.get() + 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the pointer came from `alloc` above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(work: impl FnOnce()) -> u64 {
    let before = COUNT.get();
    work();
    COUNT.get() - before
}

#[test]
fn a_warm_decoder_allocates_nothing() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    std::io::Write::write_all(&mut file, &MEDIUM.1).unwrap();
    for model in [open(&MEDIUM), Model::open_unmapped(file.path()).unwrap()] {
        let (ids, mut decoder): (Vec<_>, _) = ((0..model.summary().patches).collect(), PatchDecoder::new());
        let mut each = || allocations(|| ids.iter().for_each(|&id| assert!(decoder.mesh(&model, id).is_ok())));
        assert!(each() > 0);
        assert_eq!(each(), 0);

        let all = || allocations(|| model.decode_each(&ids, |_, _| Ok::<_, patchtree::Error>(())).unwrap());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        assert!(pool.install(all) > 2);
        assert_eq!(pool.install(all), 2, "the lists of tasks and of reads");
    }
}

#[test]
fn a_warm_update_allocates_nothing_while_patches_come_and_go() {
    let mut options = StreamOptions::default();
    options.max_resident_bytes = 1 << 20;
    let mut renderer = Renderer::new(&MEDIUM, options);
    let instances = [Instance::new(renderer.id); 3];
    let mut lap = || {
        let (mut count, mut frees) = (0, 0);
        for step in 0..200 {
            let (sine, cosine) = (f64::from(step) / 200.0 * std::f64::consts::TAU).sin_cos();
            let cameras = [camera([256.0 + 200.0 * sine, 128.0 + 100.0 * cosine, 30.0], [256.0, 128.0, 0.0])];
            count += allocations(|| frees += renderer.streamer.update(&cameras, &instances).unwrap().frees.len());
            renderer.run_jobs();
        }
        (count, frees)
    };
    assert!(lap().0 > 0);
    lap();
    let (count, frees) = lap();
    assert!(count == 0 && frees > 100, "{count} allocations, {frees} frees");
}
