//! The server: `POST /sync/FIRST/LAST` with a body, for a body. The two numbers are a window's
//! hours.

use std::net::TcpListener;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use axum::Router;
use axum::body::Bytes;
use axum::extract::{self, DefaultBodyLimit, State};
use axum::http::StatusCode;
use axum::routing::post;
use distbloom::Error;
use tokio::runtime::Builder;
use tokio::task::spawn_blocking;

use crate::Result;
use crate::protocol::{BadBody, Body, MAX_BODY_BYTES};
use crate::store::{Store, Window};

pub fn run(file: &Path, address: &str) -> Result<()> {
    let store = Store::open(file)?;
    let listener = TcpListener::bind(address)
        .map_err(|error| format!("cannot listen on {address}: {error}"))?;
    println!("listens address={} rows_read={}", listener.local_addr()?, store.rows_read_to_open);
    serve(listener, store)
}

/// It limits each body, but not how many come at once. So strangers belong behind a proxy that
/// does.
pub fn serve(listener: TcpListener, store: Store) -> Result<()> {
    let router = Router::new().route("/sync/{first}/{last}", post(sync));
    let router =
        router.layer(DefaultBodyLimit::max(MAX_BODY_BYTES)).with_state(Arc::new(Mutex::new(store)));
    listener.set_nonblocking(true)?;
    Builder::new_current_thread().enable_all().build()?.block_on(async {
        Ok(axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await?)
    })
}

async fn sync(
    State(store): State<Arc<Mutex<Store>>>,
    extract::Path(window): extract::Path<Window>,
    request: Bytes,
) -> std::result::Result<Vec<u8>, (StatusCode, String)> {
    let answer = move || {
        Body::answer(&request, &mut store.lock().unwrap_or_else(PoisonError::into_inner), window)
    };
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
