//! Finished patches: their index records, and where their payloads wait.

use patchtree::format::{Blob, Group, ImageFormat, Texture};
use patchtree::{GridBox, Patch};

use crate::work::wire::{Cursor, Put};

/// One level's patches. A group names its child by its number within the level below.
pub(crate) struct Stored {
    /// The records of each payload file, which has one part for each.
    pub files: Vec<Vec<Patch>>,
}

impl Stored {
    pub fn file_name(level: u32, file: usize) -> String {
        format!("payloads-{level}-{file}")
    }

    /// The file in which a patch's encoded atlas waits. `patch` is its index within the level.
    pub fn atlas_file_name(level: u32, patch: u32) -> String {
        format!("atlas-{level}-{patch}")
    }
}

pub(crate) fn write(patches: &[Patch], bytes: &mut Vec<u8>) {
    bytes.put(patches.len() as u32);
    for patch in patches {
        bytes.put([patch.level, patch.codebook]);
        bytes.put([patch.vertices, patch.triangles, patch.geometry.bytes]);
        bytes.put(patch.geometry.checksum);
        bytes.put([patch.error, patch.appearance_error]);
        bytes.put([patch.bounds.min, patch.bounds.max]);
        bytes.put_list(&patch.groups.iter().map(|group| [group.child, group.triangles]).collect::<Vec<_>>());
        bytes.put_list(&patch.field_parts.iter().map(|part| [part.bytes.into(), part.checksum]).collect::<Vec<_>>());
        bytes.put(u8::from(patch.texture.is_some()));
        if let Some(texture) = patch.texture {
            bytes.put(texture.format.0);
            bytes.put([texture.width, texture.height, texture.steps_per_texel]);
            bytes.put([texture.mip_levels, texture.cut_out.into()]);
            bytes.put(texture.image.bytes);
            bytes.put(texture.image.checksum);
        }
    }
}

pub(crate) fn read(cursor: &mut Cursor<'_>) -> Vec<Patch> {
    let count: u32 = cursor.get();
    let read_one = |_| {
        let mut patch = Patch::default();
        [patch.level, patch.codebook] = cursor.get::<[u8; 2]>();
        [patch.vertices, patch.triangles] = cursor.get::<[u32; 2]>();
        patch.geometry = Blob { bytes: cursor.get(), checksum: cursor.get() };
        [patch.error, patch.appearance_error] = cursor.get::<[f32; 2]>();
        patch.bounds = GridBox { min: cursor.get(), max: cursor.get() };
        let groups = cursor.list::<[u32; 2]>().into_iter();
        patch.groups = groups.map(|[child, triangles]| Group { child, triangles }).collect();
        let parts = cursor.list::<[u64; 2]>().into_iter();
        patch.field_parts = parts.map(|[bytes, checksum]| Blob { bytes: bytes as u32, checksum }).collect();
        patch.texture = (cursor.get::<u8>() != 0).then(|| {
            let (format, size) = (ImageFormat(cursor.get()), [cursor.get(), cursor.get()]);
            let mut texture = Texture::new(format, size, Blob::default());
            (texture.steps_per_texel, texture.mip_levels) = (cursor.get(), cursor.get());
            texture.cut_out = cursor.get::<u8>() != 0;
            texture.image = Blob { bytes: cursor.get(), checksum: cursor.get() };
            texture
        });
        patch
    };
    (0..count).map(read_one).collect()
}
