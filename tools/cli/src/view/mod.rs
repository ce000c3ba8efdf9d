//! `patchtree view`: the site that `publish` would write, served from this machine.

mod files;
mod ranges;
mod server;

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::publish::site::{Inputs, Site};
use crate::{console, interrupt};
use files::Files;

/// Tried first, so that a link to a view still works after a restart.
const USUAL_PORT: u16 = 8737;

/// Show models in a browser
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  patchtree view scan.ptree\n  patchtree view scan.ply gargoyle.nxz\n  \
    patchtree view hall.glb --port 8000 --no-open\n\n\
    A scan is baked into a temporary file. To keep the model, or to choose its options, run `patchtree bake` first.")]
pub(crate) struct ViewArgs {
    /// The port to listen on; 0 takes any that is free [default: 8737, or any if that is taken]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Print the address, but open no browser
    #[arg(long)]
    no_open: bool,
    /// The address to listen on; with 0.0.0.0, anyone on your network can see the models
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1", value_parser = parse_address)]
    host: IpAddr,
    /// A name that browsers may call this machine by, besides localhost and its addresses
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    #[command(flatten)]
    inputs: Inputs,
    /// Where a scan is baked [default: the system's temporary folder]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
}

fn parse_address(text: &str) -> Result<IpAddr, &'static str> {
    let address = if text == "localhost" { Ok(Ipv4Addr::LOCALHOST.into()) } else { text.parse() };
    address.map_err(|_| "expected an IP address, such as 127.0.0.1 or 0.0.0.0")
}

pub(crate) fn run(args: ViewArgs) -> Result<()> {
    let site = Site::plan(&args.inputs)?;
    // Before any bake, which a port that is taken would waste.
    let listener = listen(args.host, args.port)?;
    let stop = interrupt::watch()?;
    let files = Files::new(&site, &args.temp_dir.unwrap_or_else(std::env::temp_dir), stop)?;

    let mut address = listener.local_addr()?;
    if !address.ip().is_loopback() {
        console::warn(format_args!("anyone who can reach {address} can download the models"));
    }
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    let url = format!("http://{address}/");
    console::print(&url)?;
    console::note("Press Ctrl-C to stop.");
    if !args.no_open {
        // Some openers return only when the browser closes.
        std::thread::spawn(move || open_browser(&url));
    }
    server::serve(listener, files, args.allow_host, stop).context("the server failed")
}

fn listen(host: IpAddr, port: Option<u16>) -> Result<TcpListener> {
    let address = SocketAddr::new(host, port.unwrap_or(USUAL_PORT));
    let listener = match TcpListener::bind(address) {
        Err(_) if port.is_none() => TcpListener::bind((host, 0)),
        Err(error) if error.kind() == io::ErrorKind::AddrInUse => {
            Err(io::Error::other("the port is taken; choose another with --port"))
        }
        listener => listener,
    };
    listener.with_context(|| format!("cannot listen on {address}"))
}

fn open_browser(url: &str) {
    let chosen = std::env::var("BROWSER").ok().filter(|browser| !browser.is_empty());
    if chosen.is_none_or(|browser| open::with(url, browser).is_err()) && open::that(url).is_err() {
        console::warn(format_args!("cannot open a browser, so go to {url} yourself"));
    }
}
