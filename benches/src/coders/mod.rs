//! Entropy coders, behind the one trait that a new one needs.

#[allow(unsafe_code)]
mod huff0;
#[allow(unsafe_code)]
mod lz4;
#[allow(unsafe_code)]
mod lzma;
mod tunstall;
mod zstd;

/// A coder for one kind of symbols. It codes each patch's run of them apart from the others.
pub trait Coder {
    /// The stored size of whatever all the runs share, such as a table or a dictionary.
    fn shared_bytes(&self) -> usize;

    /// Codes one run. The count of its symbols is stored elsewhere.
    fn encode(&mut self, symbols: &[u8]) -> Vec<u8>;

    /// Decodes `count` symbols into `out`, which has [`patchtree_codec::hooks::SYMBOL_PADDING`] more bytes to
    /// scribble on. False means a failure.
    fn decode(&mut self, coded: &[u8], count: usize, out: &mut [u8]) -> bool;
}

/// Makes a coder from the size of the alphabet, some sample runs, and the number of symbols that it will code in all.
type Train = fn(usize, &[&[u8]], u64) -> Box<dyn Coder>;

pub(crate) struct Kind {
    pub name: &'static str,
    pub version: fn() -> String,
    pub train: Train,
}

/// Every coder that is compared. The last is the reference for speed.
pub(crate) fn all() -> Vec<Kind> {
    let kind = |name, version, train: Train| Kind { name, version, train };
    vec![
        kind("Tunstall, shared dictionary", tunstall::version as fn() -> String, tunstall::shared),
        kind("Tunstall, own dictionary", tunstall::version, |alphabet, _, _| Box::new(tunstall::PerRun { alphabet })),
        kind("LZ4 HC", lz4::version, |_, _, _| Box::new(lz4::Lz4(Vec::new()))),
        kind("LZ4 HC, shared dictionary", lz4::version, |_, runs, total| {
            Box::new(lz4::Lz4(zstd::dictionary(runs, total)))
        }),
        kind("zstd -19", zstd::version, |_, _, _| Box::new(zstd::Zstd::new(&[]))),
        kind("zstd -19, shared dictionary", zstd::version, |_, runs, total| {
            Box::new(zstd::Zstd::new(&zstd::dictionary(runs, total)))
        }),
        kind("LZMA", lzma::version, |_, _, _| Box::new(lzma::Lzma(Vec::new()))),
        kind("LZMA, shared dictionary", lzma::version, |_, runs, total| {
            Box::new(lzma::Lzma(zstd::dictionary(runs, total)))
        }),
        kind("huff0, own table", zstd::version, |_, _, _| Box::new(huff0::PerRun::default())),
        kind("huff0, shared table", zstd::version, |alphabet, runs, _| Box::new(huff0::Shared::train(alphabet, runs))),
    ]
}
