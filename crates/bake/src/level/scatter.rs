//! Sends the triangles of a piece to the buckets of a level.
//!
//! Each grid point has one owner: the bucket whose cell it lies in. When a triangle takes a vertex to any other bucket,
//! the owner gets a notice. So each bucket learns exactly which of its vertices another might share.

use crate::Error;
use crate::kd::Top;
use crate::piece::{Extractor, Grouped, Piece, centre};
use crate::work::exchange::{Addressees, Outbox};
use crate::work::store::Store;
use crate::work::wire::{Cursor, Put, Receipt};

/// What one task sent.
#[derive(Default)]
pub(super) struct Scattered {
    pub addressees: Addressees,
    pub triangles: u64,
    pub notices: u64,
    pub texels: u64,
    /// How many of the triangles came of splitting others.
    pub added: u64,
}

impl Receipt for Scattered {
    fn write(&self, bytes: &mut Vec<u8>) {
        bytes.put_list(&self.addressees);
        bytes.put([self.triangles, self.notices, self.texels, self.added]);
    }

    fn read(cursor: &mut Cursor<'_>) -> Self {
        let (addressees, [triangles, notices, texels, added]) = (cursor.list(), cursor.get::<[u64; 4]>());
        Self { addressees, triangles, notices, texels, added }
    }
}

pub(super) fn exchange_name(level: u32) -> String {
    format!("pieces-{level}")
}

/// A bucket gets its pieces under its own number, and its notices under this one.
pub(super) fn notice_address(top: &Top, bucket: usize) -> usize {
    top.buckets() + bucket
}

pub(super) fn scatter(store: &Store, level: u32, sender: usize, top: &Top, piece: &Piece) -> Result<Scattered, Error> {
    let mut last = 0;
    let bucket_of = |triangle: usize| {
        last = top.bucket_of(centre(piece.corners(triangle)), (sender as u64) << 32 | triangle as u64, last);
        last
    };
    let by_bucket = Grouped::new(&(0..piece.triangles.len()).map(bucket_of).collect::<Vec<u32>>(), top.buckets());

    let mut outbox = Outbox::new(store, &exchange_name(level), sender);
    let mut extractor = Extractor::new(piece);
    let mut notices = Vec::new();
    for (bucket, triangles) in by_bucket.iter() {
        extractor.extract(triangles);
        outbox.send(bucket, |bytes| extractor.piece.write(bytes))?;
        for &point in &extractor.piece.positions {
            let owner = top.owner_of(point, bucket as u32) as usize;
            if owner != bucket {
                notices.push((notice_address(top, owner) as u32, point));
            }
        }
    }
    let (triangles, notice_count) = (piece.triangles.len() as u64, notices.len() as u64);
    outbox.send_sorted(notices)?;
    let texels = crate::texture::texels(&piece.skins);
    Ok(Scattered { addressees: outbox.publish()?, triangles, notices: notice_count, texels, added: 0 })
}
