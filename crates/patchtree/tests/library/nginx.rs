//! A real server, on loopback.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{fs, path::Path};

use patchtree::source::{HttpOptions, HttpSource};
use patchtree::stream::{Instance, Runner, StreamOptions};
use patchtree::{ErrorKind, Model, Selection};

use crate::decoding::triangles;
use crate::skipping::leave_out;
use crate::terrain::{MEDIUM, camera, open};

struct Nginx {
    process: Child,
    http: String,
    https: String,
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// Serves a folder, or gives nothing if nginx or openssl is not installed.
fn serve(folder: &Path) -> Option<Nginx> {
    let certificate = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -days 2 \
        -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    let made = Command::new("openssl").args(certificate.split_whitespace()).current_dir(folder).output().ok()?;
    assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));

    let [plain, secure] =
        [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap()).map(|free| free.local_addr().unwrap());
    let temporary =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|name| format!("{name}_temp_path temp;")).concat();
    let configuration = format!(
        "daemon off; master_process off; pid nginx.pid; error_log error.log; events {{}}
        http {{ access_log off; {temporary} server {{
            listen {plain}; listen {secure} ssl; ssl_certificate cert.pem; ssl_certificate_key key.pem; root .;
            location /whole/ {{ alias ./; max_ranges 0; }}
            location /gzip/ {{ alias ./; gzip on; gzip_types *; }}
        }} }}"
    );
    fs::write(folder.join("nginx.conf"), configuration).unwrap();
    let start = |program| {
        Command::new(program)
            .arg("-p")
            .arg(folder)
            .args(["-e", "error.log", "-c", "nginx.conf"])
            .stdin(Stdio::null())
            .spawn()
    };
    let process = start("nginx").or_else(|_| start("/usr/sbin/nginx")).ok()?;
    let mut nginx = Nginx { process, http: format!("http://{plain}"), https: format!("https://{secure}") };
    // The file of its process number is written once it listens.
    while !folder.join("nginx.pid").exists() || TcpStream::connect(secure).is_err() {
        assert!(nginx.process.try_wait().unwrap().is_none(), "{:?}", fs::read_to_string(folder.join("error.log")));
        std::thread::sleep(Duration::from_millis(10));
    }
    Some(nginx)
}

#[test]
fn nginx_serves_models_over_http_and_https() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.ptree");
    fs::write(&path, &MEDIUM.1).unwrap();
    fs::write(folder.path().join("empty.ptree"), []).unwrap();
    let Some(nginx) = serve(folder.path()) else {
        return leave_out("nginx or openssl is not installed");
    };
    let selection = Selection::budget(40_000);
    let expected = triangles(&open(&MEDIUM), &selection);
    let at = |path: &str| Model::open_url(&format!("{}/{path}", nginx.http));

    for (path, warns) in [("model.ptree", false), ("gzip/model.ptree", false), ("whole/model.ptree", true)] {
        let model = at(path).unwrap();
        assert!(triangles(&model, &selection) == expected, "{path}");
        assert_eq!(model.source().warning().is_some(), warns);
    }
    assert!(at("missing.ptree").unwrap_err().to_string().contains("404"));
    assert!(at("empty.ptree").unwrap_err().to_string().ends_with("the file is empty"));

    let (url, mut options) = (format!("{}/model.ptree", nginx.https), HttpOptions::default());
    let untrusted = Model::open_url(&url).unwrap_err();
    assert!(untrusted.kind() == ErrorKind::Io && untrusted.to_string().contains("certificate"), "{untrusted}");
    options.root_certificates = Some(fs::read(folder.path().join("cert.pem")).unwrap());
    let secure = Model::from_source(HttpSource::new(&url, options).unwrap()).unwrap();
    assert!(triangles(&secure, &selection) == expected);

    let mut runner = Runner::new(crate::renderer::layout(), StreamOptions::default()).unwrap();
    let (instances, cameras) =
        ([Instance::new(runner.add_model(secure))], [camera([0.0, 0.0, 30.0], [50.0, 50.0, 0.0])]);
    while !runner.update(&cameras, &instances).unwrap().idle {
        runner.wait(Duration::from_secs(10));
    }
    assert!(!runner.streamer().frame().limited && runner.streamer().frame().primitives > 20_000);

    let model = at("model.ptree").unwrap();
    fs::write(&path, [&MEDIUM.1[..], b"more"].concat()).unwrap();
    assert_eq!(model.check_patch(100).unwrap_err().kind(), ErrorKind::Changed);
}
