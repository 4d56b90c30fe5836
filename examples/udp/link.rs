//! A socket that hears only known peers, and paces what it sends.
//!
//! A datagram is a byte for its kind, and then one message, or bodies that each follow their length
//! in two little-endian bytes.

use std::collections::VecDeque;
use std::fmt::Arguments;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::thread;
use std::time::{Duration, Instant};

use crate::Result;

/// What any IPv6 path carries over UDP.
const DATAGRAM_BYTES: usize = 1_232;
pub const MESSAGE_BYTES: usize = DATAGRAM_BYTES - 1;

const MESSAGE: u8 = 0;
const BODIES: u8 = 1;

/// One answer can be hundreds of datagrams, which would overflow the peer's socket if they came at
/// once. So they leave at 20,000 a second, and no more than a few together.
const BETWEEN_DATAGRAMS: Duration = Duration::from_micros(50);
const MOST_TOGETHER: u32 = 32;
pub const BYTES_A_SECOND: f64 = DATAGRAM_BYTES as f64 / BETWEEN_DATAGRAMS.as_secs_f64();

/// With this many waiting, messages are dropped unanswered. Gossip takes that as any other loss.
const MOST_WAITING: usize = 2_000;

/// Any datagram fits. Windows fails to receive one that is longer than the buffer.
const BUFFER_BYTES: usize = 1 << 16;

/// Strangers can send without end, so they and the socket's errors get one line in so long.
const BETWEEN_COMPLAINTS: Duration = Duration::from_secs(10);

/// These stand for a bad network.
#[derive(Clone, Copy, Default)]
pub struct Faults {
    pub loss_percent: u8,
    pub delay: Duration,
}

pub enum Datagram {
    Message(Vec<u8>),
    Bodies(Vec<Vec<u8>>),
}

pub struct Link {
    socket: UdpSocket,
    is_ipv6: bool,
    peers: Vec<SocketAddr>,
    faults: Faults,
    next_complaint: Instant,
    complaints: usize,
    buffer: Vec<u8>,
    waiting: VecDeque<(SocketAddr, Vec<u8>)>,
    next_departure: Instant,
    /// Those that have left, until their delay is over.
    delayed: VecDeque<(Instant, SocketAddr, Vec<u8>)>,
    /// In messages, and in bodies.
    pub bytes_sent: [usize; 2],
}

impl Link {
    pub fn bind(address: SocketAddr, peers: Vec<SocketAddr>, faults: Faults) -> Result<Self> {
        let socket = UdpSocket::bind(address)
            .map_err(|error| format!("cannot listen on {address}: {error}"))?;
        socket.set_nonblocking(true)?;
        Ok(Self {
            socket,
            is_ipv6: address.is_ipv6(),
            peers,
            faults,
            next_complaint: Instant::now(),
            complaints: 0,
            buffer: vec![0; BUFFER_BYTES],
            waiting: VecDeque::new(),
            next_departure: Instant::now(),
            delayed: VecDeque::new(),
            bytes_sent: [0; 2],
        })
    }

    pub fn send_messages(&mut self, peer: SocketAddr, messages: Vec<Vec<u8>>) {
        self.waiting
            .extend(messages.iter().map(|message| (peer, [&[MESSAGE], &message[..]].concat())));
    }

    /// Each body must fit a datagram. Longer ones need a stream of their own.
    pub fn send_bodies<'a>(&mut self, peer: SocketAddr, bodies: impl Iterator<Item = &'a [u8]>) {
        let mut bodies = bodies.peekable();
        while bodies.peek().is_some() {
            let mut datagram = vec![BODIES];
            while let Some(body) = bodies.next_if(|body| {
                datagram.len() == 1 || datagram.len() + 2 + body.len() <= DATAGRAM_BYTES
            }) {
                datagram.extend((body.len() as u16).to_le_bytes().iter().chain(body));
            }
            self.waiting.push_back((peer, datagram));
        }
    }

    /// Whether nothing waits to leave.
    pub fn is_idle(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Sends what is due, and takes a datagram. If there is none, it returns after a short wait.
    pub fn receive(&mut self) -> Option<(SocketAddr, Datagram)> {
        self.send_due();
        let received = self.socket.recv_from(&mut self.buffer);
        let (len, peer) = self.hear(received)?;
        let datagram = match &self.buffer[..len] {
            _ if len > DATAGRAM_BYTES || fastrand::u8(..100) < self.faults.loss_percent => {
                return None;
            }
            [MESSAGE, message @ ..] if self.waiting.len() < MOST_WAITING => {
                Datagram::Message(message.into())
            }
            [BODIES, bodies @ ..] => Datagram::Bodies(split(bodies)),
            _ => return None,
        };
        Some((peer, datagram))
    }

    /// The known peer that a datagram is from. No error ends a node: most are news of one datagram
    /// that was lost, as when Windows reports an expired TTL.
    fn hear(&mut self, received: io::Result<(usize, SocketAddr)>) -> Option<(usize, SocketAddr)> {
        match received {
            Ok((len, from)) => {
                let is_it = |peer: &&SocketAddr| {
                    (peer.ip().to_canonical(), peer.port())
                        == (from.ip().to_canonical(), from.port())
                };
                let peer = self.peers.iter().find(is_it).copied();
                // A short message can bring a long answer, so a stranger could aim us at someone
                // else.
                if peer.is_none() {
                    self.complain(format_args!(
                        "ignored a datagram from {from}, which is no --peer"
                    ));
                }
                return Some((len, peer?));
            }
            // The second is how Windows reports a peer that is not up.
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::ConnectionReset) => {}
            Err(error) => self.complain(format_args!("could not receive a datagram: {error}")),
        }
        thread::sleep(10 * BETWEEN_DATAGRAMS);
        None
    }

    fn complain(&mut self, complaint: Arguments<'_>) {
        self.complaints += 1;
        if Instant::now() >= self.next_complaint {
            self.next_complaint = Instant::now() + BETWEEN_COMPLAINTS;
            eprintln!("udp: {complaint} (complaint {})", self.complaints);
        }
    }

    /// To an IPv6 socket, an IPv4 peer has an address like `::ffff:192.0.2.1`.
    fn as_socket_knows(&self, mut peer: SocketAddr) -> SocketAddr {
        if let IpAddr::V4(ip) = peer.ip().to_canonical() {
            peer.set_ip(if self.is_ipv6 { ip.to_ipv6_mapped().into() } else { ip.into() });
        }
        peer
    }

    fn send_due(&mut self) {
        let now = Instant::now();
        self.next_departure = self.next_departure.max(now - MOST_TOGETHER * BETWEEN_DATAGRAMS);
        while self.next_departure <= now
            && let Some((peer, datagram)) = self.waiting.pop_front()
        {
            self.bytes_sent[usize::from(datagram[0])] += datagram.len();
            self.delayed.push_back((now + self.faults.delay, peer, datagram));
            self.next_departure += BETWEEN_DATAGRAMS;
        }
        while self.delayed.front().is_some_and(|&(due, ..)| due <= now)
            && let Some((_, peer, datagram)) = self.delayed.pop_front()
        {
            // One that cannot be sent is lost, and a later round makes up for it.
            if let Err(error) = self.socket.send_to(&datagram, self.as_socket_knows(peer)) {
                self.complain(format_args!("could not send a datagram to {peer}: {error}"));
            }
        }
    }
}

/// The bodies that are whole.
fn split(mut bytes: &[u8]) -> Vec<Vec<u8>> {
    let mut bodies = Vec::new();
    while let Some((len, rest)) = bytes.split_first_chunk()
        && let Some((body, rest)) = rest.split_at_checked(u16::from_le_bytes(*len).into())
    {
        bodies.push(body.into());
        bytes = rest;
    }
    bodies
}

#[test]
fn a_stranger_or_a_long_datagram_is_not_heard() {
    let [peer, stranger] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
    let known = peer.local_addr().unwrap();
    let mut link =
        Link::bind("127.0.0.1:0".parse().unwrap(), vec![known], Faults::default()).unwrap();
    for (socket, len) in [(&stranger, 9_000), (&peer, 9_000), (&peer, DATAGRAM_BYTES + 1)] {
        socket.send_to(&vec![BODIES; len], link.socket.local_addr().unwrap()).unwrap();
    }
    for socket in [stranger, peer] {
        socket.send_to(&[BODIES, 1, 0, 7, 9, 0, 1], link.socket.local_addr().unwrap()).unwrap();
    }
    let heard = (0..1_000).find_map(|_| link.receive());
    assert!(
        matches!(heard, Some((from, Datagram::Bodies(bodies))) if from == known && bodies == [[7]])
    );
    assert_eq!(link.complaints, 2);
}

#[test]
fn a_datagram_that_cannot_be_sent_is_reported() {
    let mut link = Link::bind("127.0.0.1:0".parse().unwrap(), vec![], Faults::default()).unwrap();
    link.send_messages(link.socket.local_addr().unwrap(), vec![vec![0; BUFFER_BYTES]]);
    link.send_due();
    assert_eq!(link.complaints, 1);
}

#[test]
fn an_ipv4_peer_is_known_in_either_form_and_no_error_ends_the_link() {
    let [plain, mapped] = ["127.0.0.1:9", "[::ffff:127.0.0.1]:9"].map(|text| text.parse().unwrap());
    for (known, seen) in [(plain, mapped), (mapped, plain)] {
        let mut link =
            Link::bind("127.0.0.1:0".parse().unwrap(), vec![known], Faults::default()).unwrap();
        const WSAENETRESET: i32 = 10_052;
        assert_eq!(link.hear(Err(io::Error::from_raw_os_error(WSAENETRESET))), None);
        assert_eq!((link.hear(Ok((1, seen))), link.complaints), (Some((1, known)), 1));
        assert_eq!(link.as_socket_knows(known), plain);
        link.is_ipv6 = true;
        assert_eq!(link.as_socket_knows(known), mapped);
    }
}
