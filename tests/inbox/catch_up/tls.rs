//! Serves the stand-in for GitHub over TLS on loopback.

use std::{
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
};

use axum::{body::Bytes, http::Request};
use axum_webhooks::inbox::CatchUp;
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use serde::{Deserialize, Serialize};
use tokio::runtime::Handle;

use crate::github_stand_in::{StandIn, TOKEN};

/// Where a server is, and the certificate that a client must trust.
#[derive(Clone, Serialize, Deserialize)]
pub struct TlsApi {
    pub url: String,
    pub certificate: String,
}

/// A server with a self-signed certificate, which stops when it is dropped.
pub struct TlsServer {
    pub api: TlsApi,
    port: u16,
    is_stopped: Arc<AtomicBool>,
}

impl TlsApi {
    pub fn catch_up(&self) -> CatchUp {
        let catch_up = CatchUp::github_repository("acme/shop", 42, TOKEN);
        catch_up.api_url(&self.url).root_certificates(&self.certificate)
    }
}

impl TlsServer {
    pub fn start(stand_in: &StandIn) -> Self {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        #[allow(deprecated, reason = "this test server needs no post-quantum key exchange")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![made.cert.der().clone()], made.signing_key.into());
        let config = Arc::new(config.unwrap());
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let url = format!("https://127.0.0.1:{port}/api/v3");
        stand_in.state().api_url = url.clone();

        let is_stopped = Arc::new(AtomicBool::new(false));
        let stop = is_stopped.clone();
        let stand_in = stand_in.clone();
        let runtime = Handle::current();
        thread::spawn(move || {
            for socket in listener.incoming().flatten().take_while(|_| !stop.load(SeqCst)) {
                socket.set_nodelay(true).ok();
                let stream =
                    StreamOwned::new(ServerConnection::new(config.clone()).unwrap(), socket);
                serve_one(stream, &stand_in, &runtime);
            }
        });
        Self { api: TlsApi { url, certificate: made.cert.pem() }, port, is_stopped }
    }
}

impl Drop for TlsServer {
    fn drop(&mut self) {
        self.is_stopped.store(true, SeqCst);
        TcpStream::connect(("127.0.0.1", self.port)).ok();
    }
}

fn serve_one(
    mut stream: StreamOwned<ServerConnection, TcpStream>,
    stand_in: &StandIn,
    runtime: &Handle,
) -> Option<()> {
    let mut lines = BufReader::new(&mut stream).lines().map_while(Result::ok);
    let first = lines.next()?;
    let mut words = first.split(' ');
    let mut request = Request::builder().method(words.next()?).uri(words.next()?);
    for line in lines.take_while(|line| !line.is_empty()) {
        let (name, value) = line.split_once(": ")?;
        request = request.header(name, value);
    }
    let response = runtime.block_on(stand_in.answer(request.body(Bytes::new()).ok()?));

    let mut head =
        format!("HTTP/1.1 {}\r\ncontent-length: {}\r\n", response.status(), response.body().len());
    for (name, value) in response.headers() {
        head += &format!("{name}: {}\r\n", value.to_str().ok()?);
    }
    stream.write_all(&[head.as_bytes(), b"\r\n", response.body()].concat()).ok()?;
    stream.flush().ok()
}
