//! The server: `POST /v3/sync/FIRST/LAST` with a body, for a body. The two numbers are a window's
//! hours.

use std::net::TcpListener;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::{Bytes, HttpBody};
use axum::extract::{self, DefaultBodyLimit, FromRequest, Request, State};
use axum::http::{StatusCode, Uri};
use axum::routing::post;
use axum::serve::Listener;
use distbloom::Error;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::runtime::Builder;
use tokio::sync::Mutex;
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use crate::Result;
use crate::protocol::{BadBody, Body, DEADLINE, MAX_BODY_BYTES, VERSION};
use crate::store::{Store, Window};

type Refusal = (StatusCode, String);

pub fn run(file: &Path, address: &str) -> Result<()> {
    let store = Store::open(file)?;
    let listener = TcpListener::bind(address)
        .map_err(|error| format!("cannot listen on {address}: {error}"))?;
    println!("listens address={} rows_read={}", listener.local_addr()?, store.rows_read_to_open);
    serve(listener, store, DEADLINE)
}

/// It limits the size and the time of each request, but not how many come at once. So strangers
/// belong behind a proxy that does.
pub fn serve(listener: TcpListener, store: Store, deadline: Duration) -> Result<()> {
    let router = Router::new()
        .route(&format!("/v{VERSION}/sync/{{first}}/{{last}}"), post(sync))
        // Version 2 has no number in its path, and all that it says is still understood.
        .route("/sync/{first}/{last}", post(sync))
        .fallback(tell_version)
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .with_state(Arc::new(Mutex::new(store)));
    listener.set_nonblocking(true)?;
    Builder::new_current_thread().enable_all().build()?.block_on(async {
        let mut listener = tokio::net::TcpListener::from_std(listener)?;
        loop {
            // This `accept` waits out errors, such as too many open files.
            let stream = TokioIo::new(Listener::accept(&mut listener).await.0);
            let service = TowerToHyperService::new(router.clone());
            // With one request for each connection, one deadline ends every kind of stall.
            let connection =
                http1::Builder::new().keep_alive(false).serve_connection(stream, service);
            tokio::spawn(timeout(deadline, connection));
        }
    })
}

/// It takes the body first, since a client that is still writing would miss the response.
async fn tell_version(uri: Uri, request: Request) -> Refusal {
    _ = read_body(request).await;
    let spoken = format!("version {VERSION} of the protocol, at /v{VERSION}/sync/FIRST/LAST");
    (StatusCode::NOT_FOUND, format!("{} is not served: this server speaks {spoken}", uri.path()))
}

async fn read_body(request: Request) -> std::result::Result<Bytes, Refusal> {
    let len = request.body().size_hint().lower();
    if len > MAX_BODY_BYTES as u64 {
        let fault = format!("a body of {len} bytes is over the limit of {MAX_BODY_BYTES}");
        return Err((StatusCode::PAYLOAD_TOO_LARGE, fault));
    }
    Bytes::from_request(request, &()).await.map_err(|error| {
        (error.status(), format!("a body must come whole, within {MAX_BODY_BYTES} bytes: {error}"))
    })
}

async fn sync(
    State(store): State<Arc<Mutex<Store>>>,
    extract::Path(window): extract::Path<Window>,
    request: Request,
) -> std::result::Result<Vec<u8>, Refusal> {
    let request = read_body(request).await?;
    // Waiting here, a request still ends at its deadline. On a blocking thread it would not.
    let mut store = store.lock_owned().await;
    let answer = move || Body::answer(&request, &mut store, window);
    let answered = spawn_blocking(answer).await.unwrap_or_else(|panic| Err(panic.into()));
    answered.map(|(_, reply)| reply.bytes).map_err(|error| {
        let is_bad_message =
            error.downcast_ref().is_some_and(|error| !matches!(error, Error::OutOfMemory { .. }));
        let status = match is_bad_message || error.is::<BadBody>() {
            true => StatusCode::BAD_REQUEST,
            false => StatusCode::INTERNAL_SERVER_ERROR,
        };
        (status, error.to_string())
    })
}
