//! The client, which drives a sync to its end.

use std::fmt;
use std::time::Duration;

use ureq::Agent;

use crate::Result;
use crate::protocol::{MAX_MESSAGE_BYTES, Message};
use crate::store::{Store, Window};

const DEADLINE: Duration = Duration::from_secs(120);

/// A client that syncs often would pass about as many as its last sync found.
const EXPECTED_DIFFERENCES: usize = 100;

/// So that a server cannot keep us going. It lets over ten million elements through.
const MAX_REQUESTS: usize = 500;

#[derive(Default)]
pub struct Report {
    /// Elements.
    pub sent: usize,
    pub received: usize,
    pub requests: usize,
    /// Of the requests' and the responses' bodies.
    pub bytes: usize,
    pub filters: usize,
}

pub fn sync(store: &mut Store, server: &str, window: Window) -> Result<Report> {
    let config = Agent::config_builder().timeout_global(Some(DEADLINE)).http_status_as_error(false);
    let (agent, mut report) = (config.proxy(None).build().new_agent(), Report::default());
    loop {
        let filters = report.filters;
        let mut message = Message::first(store, window, EXPECTED_DIFFERENCES)?;
        while !message.is_empty() {
            message = post(&agent, server, window, &message, &mut report)?.answer(store, window)?;
        }
        // Packets leave nothing, but a filter can.
        if report.filters == filters {
            return Ok(report);
        }
    }
}

fn post(
    agent: &Agent,
    server: &str,
    window: Window,
    message: &Message,
    report: &mut Report,
) -> Result<Message> {
    if report.requests == MAX_REQUESTS {
        return Err(
            format!("the sync has not ended in the limit of {MAX_REQUESTS} requests").into()
        );
    }
    let request = postcard::to_stdvec(&(window, message))?;
    let mut response = agent.post(format!("http://{server}/sync")).send(&request)?;
    let body = response.body_mut().with_config().limit(MAX_MESSAGE_BYTES).read_to_vec()?;
    if !response.status().is_success() {
        return Err(
            format!("the server says: {}", String::from_utf8_lossy(&body).escape_debug()).into()
        );
    }
    let reply: Message = postcard::from_bytes(&body)?;
    report.requests += 1;
    report.bytes += request.len() + body.len();
    report.sent += message.elements.len();
    report.received += reply.elements.len();
    report.filters += message.filter.iter().chain(&reply.filter).count();
    Ok(reply)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { sent, received, requests, bytes, filters } = self;
        write!(
            f,
            "sent={sent} received={received} requests={requests} bytes={bytes} filters={filters}"
        )
    }
}
