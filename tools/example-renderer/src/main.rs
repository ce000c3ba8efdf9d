//! A small renderer on wgpu and winit that streams a `.ptree` file.
//!
//! Start at [`scene`], which holds the frame loop, and [`gpu::patch`], which turns an upload into buffers. The rest is
//! what any wgpu program has.

mod arguments;
mod gpu;
mod image;
mod off_screen;
mod orbit;
mod scene;
mod window;

use std::process::ExitCode;

use anyhow::Result;
use patchtree::Model;
use patchtree::source::is_url;

use arguments::Arguments;

fn main() -> ExitCode {
    let arguments = match Arguments::parse() {
        Ok(Some(arguments)) => arguments,
        Ok(None) => {
            println!("{}", arguments::HELP);
            return ExitCode::SUCCESS;
        }
        Err(error) => {
            eprintln!("error: {error:#}; see --help");
            return ExitCode::from(2);
        }
    };
    if let Err(error) = run(&arguments) {
        eprintln!("error: {error:#}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn run(arguments: &Arguments) -> Result<()> {
    // Opening is the only call that waits for the source.
    let model = match arguments.source.to_str().filter(|text| is_url(text)) {
        Some(url) => Model::open_url(url)?,
        None => Model::open(&arguments.source)?,
    };
    if let Some(warning) = model.source().warning() {
        eprintln!("warning: {warning}");
    }
    match &arguments.output {
        Some(path) => off_screen::run(model, arguments, path),
        None => window::run(model, arguments),
    }
}
