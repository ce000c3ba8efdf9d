//! `cargo bench -p patchtree-benches --bench bake -- --help`

use clap::Parser;

fn main() -> anyhow::Result<()> {
    let tables = patchtree_benches::compare_bakers(&patchtree_benches::BakeArguments::parse())?;
    tables.iter().for_each(|table| println!("\n{table}"));
    Ok(())
}
