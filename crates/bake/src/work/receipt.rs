//! What a finished task leaves behind to say so: its result, in a file of its own.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::parts::{read_whole, write_whole};
use super::store::Store;
use crate::Error;

/// A task's result. Bulk arrays go in files of their own instead, by [`wire`](super::wire).
pub(crate) trait Receipt: Serialize + DeserializeOwned + Send {}

impl<T: Serialize + DeserializeOwned + Send> Receipt for T {}

pub(crate) fn save(store: &Store, name: &str, receipt: &impl Receipt) -> Result<(), Error> {
    let bytes = postcard::to_allocvec(receipt).map_err(|error| Error::internal("write a receipt", error))?;
    write_whole(store, name, &bytes).map(drop)
}

/// The receipt of this name, if there is one.
pub(crate) fn load<R: Receipt>(store: &Store, name: &str) -> Result<Option<R>, Error> {
    if !store.contains(name) {
        return Ok(None);
    }
    match postcard::take_from_bytes(&read_whole(store, name)?) {
        Ok((receipt, [])) => Ok(Some(receipt)),
        _ => Err(Error::DamagedWork { path: store.path(name) }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_receipt_that_does_not_parse_is_damaged_work() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(folder.path().into()).unwrap();
        let sizes = vec![0.5, f32::INFINITY];
        assert_eq!(load::<Vec<f32>>(&store, "done").unwrap(), None);
        save(&store, "done", &sizes).unwrap();
        assert_eq!(load(&store, "done").unwrap(), Some(sizes));

        // Cut short, with a byte to spare, and promising more than any memory holds. Each has a sound checksum.
        let whole = read_whole(&store, "done").unwrap();
        for bytes in [whole[..whole.len() - 1].to_vec(), [&whole[..], &[0]].concat(), [&[0xff; 8][..], &[1]].concat()] {
            write_whole(&store, "done", &bytes).unwrap();
            assert!(matches!(load::<Vec<f32>>(&store, "done"), Err(Error::DamagedWork { .. })), "{bytes:?}");
        }
    }
}
