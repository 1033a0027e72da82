//! Tests the built-in client against a TLS server on loopback.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, mpsc},
    thread,
};

use bytes::Bytes;
use http::{Request, Response};
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use ureq::{
    Agent,
    tls::{Certificate, RootCerts, TlsConfig},
};

use super::Fetcher;

/// The server's side of a TLS connection.
type Stream = StreamOwned<ServerConnection, TcpStream>;

/// A TLS server with a self-signed certificate, which records the requests that it gets.
struct Server {
    port: u16,
    certificate: Certificate<'static>,
    requests: mpsc::Receiver<String>,
}

impl Server {
    fn start(name: &str, answer: fn(&mut Stream)) -> Self {
        let made = rcgen::generate_simple_self_signed([name.to_owned()]).unwrap();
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
        let (seen, requests) = mpsc::channel();
        thread::spawn(move || {
            for socket in listener.incoming().flatten() {
                let mut stream =
                    Stream::new(ServerConnection::new(config.clone()).unwrap(), socket);
                if let Some(request) = read_request(&mut stream) {
                    seen.send(request).ok();
                    answer(&mut stream);
                }
            }
        });
        Self { port, certificate: Certificate::from_der(made.cert.der()).to_owned(), requests }
    }

    fn url(&self) -> String {
        format!("https://127.0.0.1:{}/keys", self.port)
    }

    fn client(&self) -> Fetcher {
        let roots = RootCerts::new_with_certs(std::slice::from_ref(&self.certificate));
        let tls = TlsConfig::builder().root_certs(roots).build();
        Fetcher::with_config(Agent::config_builder().proxy(None).tls_config(tls))
    }
}

fn read_request(stream: &mut Stream) -> Option<String> {
    let mut reader = BufReader::new(stream);
    let mut text = String::new();
    while !text.ends_with("\r\n\r\n") {
        reader.read_line(&mut text).ok().filter(|len| *len > 0)?;
    }
    let len = text.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    reader.take(len.unwrap_or(0)).read_to_string(&mut text).ok()?;
    Some(text)
}

fn write(stream: &mut Stream, response: &str) {
    stream.write_all(response.as_bytes()).and_then(|()| stream.flush()).ok();
}

fn keys(stream: &mut Stream) {
    write(stream, "HTTP/1.1 200 OK\r\ncache-control: max-age=9\r\ncontent-length: 4\r\n\r\nkeys");
}

async fn get(client: &Fetcher, url: &str) -> Result<Response<Bytes>, String> {
    client
        .send(Request::get(url).body(Bytes::new()).unwrap(), 4, [])
        .await
        .map_err(|error| error.to_string())
}

#[tokio::test]
async fn a_get_and_a_post_arrive_whole_and_so_do_their_answers() {
    let server = Server::start("127.0.0.1", keys);
    let response = get(&server.client(), &server.url()).await.unwrap();
    assert_eq!((response.status().as_u16(), &**response.body()), (200, &b"keys"[..]));
    assert_eq!(response.headers()["cache-control"], "max-age=9");
    let request = server.requests.recv().unwrap();
    assert!(request.starts_with("GET /keys HTTP/1.1\r\n") && !request.contains("content-length"));

    let post = Request::post(server.url()).header("x-secret", "s").body("{}".into()).unwrap();
    server.client().send(post, 4, []).await.unwrap();
    let request = server.requests.recv().unwrap();
    assert!(request.starts_with("POST /keys ") && request.contains("\r\nx-secret: s\r\n"));
    assert!(request.ends_with("\r\n\r\n{}"), "{request}");
}

#[tokio::test]
async fn a_failure_comes_back_with_its_status_and_body() {
    let server = Server::start("127.0.0.1", |stream| {
        write(stream, "HTTP/1.1 400 Bad Request\r\ncontent-length: 2\r\n\r\nno");
    });
    let response = get(&server.client(), &server.url()).await.unwrap();
    assert_eq!((response.status().as_u16(), &**response.body()), (400, &b"no"[..]));
}

#[tokio::test]
async fn a_certificate_that_is_untrusted_or_in_another_name_gets_no_request() {
    let unknown = Server::start("127.0.0.1", keys);
    let misnamed = Server::start("other.test", keys);
    let with_the_usual_roots = Fetcher::with_config(Agent::config_builder().proxy(None));
    for (server, client) in [(&unknown, with_the_usual_roots), (&misnamed, misnamed.client())] {
        let error = get(&client, &server.url()).await.unwrap_err();
        assert!(error.contains("invalid peer certificate"), "{error}");
        assert!(server.requests.try_recv().is_err());
    }
}

#[tokio::test]
async fn plain_http_is_refused_before_it_connects() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let url = format!("http://{}/keys", listener.local_addr().unwrap());
    let client = Fetcher::with_config(Agent::config_builder().proxy(None));
    assert!(get(&client, &url).await.unwrap_err().contains("https only"));
    assert!(listener.accept().is_err());
}

#[tokio::test]
async fn a_redirect_is_not_followed() {
    let server = Server::start("127.0.0.1", |stream| {
        write(stream, "HTTP/1.1 302 Found\r\nlocation: /other\r\ncontent-length: 0\r\n\r\n");
    });
    assert_eq!(get(&server.client(), &server.url()).await.unwrap().status(), 302);
    assert_eq!(server.requests.try_iter().count(), 1);
}

#[tokio::test]
async fn an_endless_answer_is_cut_off_at_the_limit() {
    let server = Server::start("127.0.0.1", |stream| {
        write(stream, "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n");
        while stream.write_all(b"1\r\nx\r\n").is_ok() {}
    });
    let error = get(&server.client(), &server.url()).await.unwrap_err();
    assert_eq!(error, "answered with more than 4 bytes");
}

#[tokio::test]
async fn a_stalled_answer_ends_and_its_connection_is_closed() {
    static CLOSED: tokio::sync::Notify = tokio::sync::Notify::const_new();
    let server = Server::start("127.0.0.1", |stream| {
        write(stream, "HTTP/1.1 200 OK\r\ncontent-length: 4\r\n\r\nk");
        stream.read_exact(&mut [0]).ok();
        CLOSED.notify_one();
    });
    assert!(get(&server.client(), &server.url()).await.is_err());
    tokio::time::timeout(super::TIMEOUT * 6, CLOSED.notified()).await.unwrap();
}
