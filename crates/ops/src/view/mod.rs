//! Serves the site that [`publish`](crate::publish) would write, from this machine.

mod files;
mod ranges;
mod server;

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::path::PathBuf;

use crate::error::Within;
use crate::publish::Site;
use crate::{Context, Error, Result};
use files::Files;

/// Tried first, so that a link to a view still works after a restart.
const USUAL_PORT: u16 = 8737;

/// How to serve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The address to listen on. The default, 127.0.0.1, lets no other machine in.
    pub host: IpAddr,
    /// The port; 0 takes any that is free. The default is 8737, or any if that is taken.
    pub port: Option<u16>,
    /// Names that browsers may call this machine by, besides `localhost` and its addresses.
    pub host_names: Vec<String>,
    /// Where scans are baked. The default is the system's temporary folder.
    pub temp_dir: Option<PathBuf>,
    /// What a browser is told when it calls the machine by another name.
    pub refusal_text: String,
    /// What it is told when a file cannot be read. The cause itself becomes a warning.
    pub failure_text: String,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            host: Ipv4Addr::LOCALHOST.into(),
            port: None,
            host_names: Vec::new(),
            temp_dir: None,
            refusal_text: "The server does not answer to this name.\n".into(),
            failure_text: "The file cannot be read.\n".into(),
        }
    }
}

/// A server that has its port and its models, and has yet to answer.
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    files: Files,
    options: Options,
}

impl Server {
    /// Takes the port, opens the site's models and bakes its scans.
    pub fn new(site: Site, options: &Options, context: &Context) -> Result<Self> {
        // Before any bake, which a port that is taken would waste.
        let listener = listen(options.host, options.port)?;
        let files = Files::new(site, &options.temp_dir.clone().unwrap_or_else(std::env::temp_dir), context)?;
        Ok(Self { address: listener.local_addr()?, listener, files, options: options.clone() })
    }

    /// Where it listens. Unless that is a loopback address, anyone who can reach it can download the models.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The page's URL, for a browser on this machine.
    pub fn url(&self) -> String {
        let mut address = self.address;
        match address.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
            _ => {}
        }
        format!("http://{address}/")
    }

    /// Answers requests until the caller cancels, which is no error. It blocks, and runs an async runtime of its own.
    pub fn serve(self, context: &Context) -> Result<()> {
        server::serve(self.listener, self.files, self.options, context).within(|| "the server failed")
    }
}

fn listen(host: IpAddr, port: Option<u16>) -> Result<TcpListener> {
    let address = SocketAddr::new(host, port.unwrap_or(USUAL_PORT));
    let listener = match TcpListener::bind(address) {
        Err(_) if port.is_none() => TcpListener::bind((host, 0)).map_err(Error::Io),
        Err(error) if error.kind() == io::ErrorKind::AddrInUse => Err(Error::PortTaken),
        listener => listener.map_err(Error::Io),
    };
    listener.within(|| format!("cannot listen on {address}"))
}
