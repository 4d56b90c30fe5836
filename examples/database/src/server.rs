//! The server: `POST /sync` with a window and a message, for a message.

use std::io::Read;
use std::path::Path;

use tiny_http::{Method, Request, Response, Server};

use crate::Result;
use crate::protocol::{MAX_MESSAGE_BYTES, Message};
use crate::store::{Store, Window};

/// It takes one request at a time, so strangers belong behind a proxy that ends slow ones.
pub fn run(file: &Path, address: &str) -> Result<()> {
    let mut store = Store::open(file)?;
    let server =
        Server::http(address).map_err(|error| format!("cannot listen on {address}: {error}"))?;
    println!("listens address={} rows_read={}", server.server_addr(), store.rows_read_to_open);
    loop {
        let mut request = server.recv()?;
        let response = match (request.method(), request.url()) {
            (Method::Post, "/sync") => match answer(&mut store, &mut request) {
                Ok(reply) => Response::from_data(reply),
                Err(error) => Response::from_string(error.to_string()).with_status_code(400),
            },
            _ => Response::from_string("only POST /sync is served").with_status_code(404),
        };
        // A client that has left loses nothing: its next sync finds what is still to do.
        _ = request.respond(response);
    }
}

fn answer(store: &mut Store, request: &mut Request) -> Result<Vec<u8>> {
    let mut body = Vec::new();
    if request.as_reader().take(MAX_MESSAGE_BYTES + 1).read_to_end(&mut body)? as u64
        > MAX_MESSAGE_BYTES
    {
        return Err(format!("the request is over the limit of {MAX_MESSAGE_BYTES} bytes").into());
    }
    let (window, message): (Window, Message) = postcard::from_bytes(&body)?;
    Ok(postcard::to_stdvec(&message.answer(store, window)?)?)
}
