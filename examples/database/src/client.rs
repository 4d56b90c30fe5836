//! The client, which opens rounds until the two sides agree.

use std::fmt;

use ureq::Agent;

use crate::Result;
use crate::protocol::{Body, DEADLINE, MAX_BODY_BYTES, VERSION};
use crate::store::{Store, Window};

/// So that a server cannot keep us going. It lets gigabytes through, and the next sync goes on.
const MAX_REQUESTS: usize = 1_000;

#[derive(Default)]
pub struct Report {
    /// Rows.
    pub sent: usize,
    pub received: usize,
    pub requests: usize,
    /// Of the requests' and the responses' bodies.
    pub bytes: usize,
    pub rounds: usize,
}

pub fn sync(store: &mut Store, server: &str, window: Window) -> Result<Report> {
    let config = Agent::config_builder().timeout_global(Some(DEADLINE)).http_status_as_error(false);
    let (agent, mut report) = (config.proxy(None).build().new_agent(), Report::default());
    let url = format!("http://{server}/v{VERSION}/sync/{}/{}", window.first, window.last);
    loop {
        report.rounds += 1;
        let mut reply = post(&agent, &url, &Body::opening(store, window)?, &mut report)?;
        if Body::says_equal(&reply) {
            return Ok(report);
        }
        while !reply.is_empty() {
            let (received, request) = Body::answer(&reply, store, window)?;
            report.received += received;
            reply = if request.bytes.is_empty() {
                Vec::new()
            } else {
                post(&agent, &url, &request, &mut report)?
            };
        }
    }
}

fn post(agent: &Agent, url: &str, request: &Body, report: &mut Report) -> Result<Vec<u8>> {
    if report.requests == MAX_REQUESTS {
        return Err(
            format!("the sync has not ended in the limit of {MAX_REQUESTS} requests").into()
        );
    }
    let mut response = agent.post(url).send(&request.bytes)?;
    let reply = response.body_mut().with_config().limit(MAX_BODY_BYTES as u64).read_to_vec()?;
    if response.status() == 404 && reply.is_empty() {
        return Err(format!("the server does not speak version {VERSION} of the protocol").into());
    }
    if !response.status().is_success() {
        let (status, text) = (response.status(), String::from_utf8_lossy(&reply));
        return Err(format!("the server says {status}: {}", text.escape_debug()).into());
    }
    report.requests += 1;
    report.bytes += request.bytes.len() + reply.len();
    report.sent += request.rows;
    Ok(reply)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { sent, received, requests, bytes, rounds } = self;
        write!(
            f,
            "sent={sent} received={received} requests={requests} bytes={bytes} rounds={rounds}"
        )
    }
}
