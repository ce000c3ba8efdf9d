//! `cargo bench -p patchtree-benches --bench points -- --help`

use clap::Parser;

fn main() -> anyhow::Result<()> {
    let tables = patchtree_benches::compare_clouds(&patchtree_benches::CloudArguments::parse())?;
    tables.iter().for_each(|table| println!("\n{table}"));
    Ok(())
}
