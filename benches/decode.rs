//! `cargo bench -p patchtree-benches --bench decode -- --help`

use clap::Parser;

fn main() -> anyhow::Result<()> {
    let tables = patchtree_benches::compare_decoders(&patchtree_benches::DecodeArguments::parse())?;
    tables.iter().for_each(|table| println!("\n{table}"));
    Ok(())
}
