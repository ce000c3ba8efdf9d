//! Cuts each picture into tiles on disk, with as many mips as its faces need.

use std::sync::{Mutex, PoisonError};

use patchtree_images::{Fault, Loss};

use super::{Images, Picture, decoder, unreadable};
use crate::texture::light::{LIGHT, Mean, Texel};
use crate::texture::tiles::TileWriter;
use crate::work::budget::MIB;
use crate::work::machine;
use crate::work::runner::Runner;
use crate::work::store::Store;
use crate::{Error, Stage};

/// What the rest of the program holds while images are decoded.
const OTHER_MEMORY: u64 = 32 * MIB;

pub(super) fn file_name(picture: usize, mip: u32) -> String {
    format!("image-{picture}-{mip}")
}

impl Images {
    /// Fails if an image needs more than `memory`, unless the rest of the bake needs even more, `least_otherwise`.
    pub(crate) fn check_memory(&self, memory: u64, least_otherwise: u64) -> Result<(), Error> {
        let largest = self.pictures.iter().max_by_key(|picture| picture.needs());
        let Some(picture) = largest.filter(|picture| picture.needs() > memory.max(least_otherwise)) else {
            return Ok(());
        };
        let cause = format!(
            "is stored so that much of it must be held at once, and the least memory budget that will do is {}M; \
             baseline JPEG, PNG without interlacing, TIFF and EXR need almost none",
            picture.needs().div_ceil(MIB)
        );
        Err(Error::model(&picture.name, cause))
    }

    /// `mips` says how many sizes of each picture are wanted; none if no face uses it. Returns what the tiles lack.
    pub(in crate::texture) fn tile(&self, runner: &Runner<'_>, mips: &[u32], memory: u64) -> Result<Vec<Loss>, Error> {
        let used = || self.pictures.iter().zip(mips).filter(|(_, mips)| **mips > 0).map(|(picture, _)| picture);
        let texels = |picture: &Picture| picture.size[0] as u64 * picture.size[1] as u64;
        let total: u64 = used().map(texels).sum();
        // The first coarser level's pages are written before these go.
        machine::require_disk(runner.store.folder(), (5 * total).saturating_sub(runner.store.bytes()))?;
        runner.tracker.begin(Stage::Images, None, total);

        // Small pictures share the memory between lanes, and a large one waits until it has it all.
        let lanes: Vec<Mutex<()>> = (0..runner.budget.lanes).map(|_| Mutex::new(())).collect();
        let task = |number: usize| {
            let (picture, own) = (&self.pictures[number], rayon::current_thread_index().unwrap_or(0) % lanes.len());
            let held = if picture.needs() * lanes.len() as u64 > memory { &lanes[..] } else { &lanes[own..=own] };
            let _held: Vec<_> = held.iter().map(|lane| lane.lock().unwrap_or_else(PoisonError::into_inner)).collect();
            if mips[number] == 0 {
                return Ok(Vec::new());
            }
            let losses =
                picture.tile(runner, number, mips[number]).map_err(|fault| match fault.downcast::<Error>() {
                    Ok(own) => *own,
                    Err(fault) => picture.cut_short().unwrap_or_else(|| unreadable(&picture.name, &fault)),
                })?;
            Ok(losses.into_iter().map(|loss| loss as u8).collect::<Vec<u8>>())
        };
        let finished =
            |number: usize| runner.tracker.advance(texels(&self.pictures[number]) * u64::from(mips[number] > 0));
        let losses = runner.run("images", self.pictures.len(), task, finished)?.concat();
        Ok(Loss::ALL.into_iter().filter(|&loss| losses.contains(&(loss as u8))).collect())
    }

    pub(in crate::texture) fn remove_tiles(store: &Store, mips: &[u32]) {
        for (picture, &mips) in mips.iter().enumerate() {
            (0..mips).for_each(|mip| store.remove(&file_name(picture, mip)));
        }
    }
}

impl Picture {
    /// Bands of tiles, for every mip, take 512 bytes a column.
    fn needs(&self) -> u64 {
        self.memory.saturating_add(OTHER_MEMORY + 512 * self.size[0] as u64)
    }

    fn tile(&self, runner: &Runner<'_>, number: usize, mips: u32) -> Result<Vec<Loss>, Fault> {
        let start = |mip: u32| {
            let tiles = TileWriter::create(runner.store, &file_name(number, mip), self.size[0].div_ceil(1 << mip))?;
            Ok(Mip { tiles, rows_left: self.size[1].div_ceil(1 << mip), waiting: Vec::new() })
        };
        let mut chain = (0..mips).map(start).collect::<Result<Vec<_>, Error>>()?;
        let (tables, decoder) = (self.tables(), decoder(&self.material)?);
        if decoder.size() != self.size {
            return Err("it changed during the bake".into());
        }
        let losses = decoder.read(|row| {
            if let Some(tables) = &tables {
                for texel in row.iter_mut() {
                    texel.iter_mut().zip(tables).for_each(|(byte, table)| *byte = table[usize::from(*byte)]);
                }
            }
            runner.tracker.check()?;
            Ok(add_row(&mut chain, row)?)
        })?;
        for mip in chain {
            mip.tiles.publish()?;
        }
        Ok(losses)
    }
}

struct Mip<'a> {
    tiles: TileWriter<'a>,
    rows_left: usize,
    /// The upper of two rows that make one of the next mip.
    waiting: Vec<Texel>,
}

fn add_row(chain: &mut [Mip<'_>], row: &[Texel]) -> Result<(), Error> {
    let Some((mip, coarser)) = chain.split_first_mut() else { return Ok(()) };
    mip.tiles.add_row(row)?;
    mip.rows_left -= 1;
    if coarser.is_empty() {
        return Ok(());
    }
    if mip.waiting.is_empty() {
        mip.waiting.extend(row);
        if mip.rows_left > 0 {
            return Ok(());
        }
    }
    let light = &*LIGHT;
    let halve = |(upper, lower): (&[Texel], &[Texel])| {
        let mut mean = Mean::default();
        upper.iter().chain(lower).for_each(|&texel| light.add(&mut mean, texel, 1.0));
        light.texel(mean)
    };
    let halved: Vec<Texel> = mip.waiting.chunks(2).zip(row.chunks(2)).map(halve).collect();
    mip.waiting.clear();
    add_row(coarser, &halved)
}
