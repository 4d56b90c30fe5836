//! One replica as a process: stopping it, and what it does about a peer that is away.

use std::io::{BufRead, BufReader};
use std::net::{SocketAddr, TcpListener};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::thread::{self, sleep};
use std::time::Duration;

use tokio::net::TcpSocket;

/// With the address that it listens on.
fn start(arguments: &[&str]) -> (Child, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_replica"));
    command.args(["node", "--attached"]).args(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let address = next_line(&mut child).trim_start_matches("listens address=").to_owned();
    (child, address)
}

fn next_line(replica: &mut Child) -> String {
    // A larger buffer would swallow the lines after it.
    let output = BufReader::with_capacity(1, replica.stdout.as_mut().unwrap());
    output.lines().next().unwrap().unwrap()
}

/// So that a test fails, where it would wait for ever.
fn patiently(test: fn()) {
    let (sender, done) = mpsc::channel();
    thread::spawn(move || {
        test();
        sender.send(())
    });
    done.recv_timeout(Duration::from_secs(60)).unwrap();
}

/// This closes its input.
fn stop(replica: Child) {
    let output = replica.wait_with_output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(output.status.success());
}

#[test]
fn a_replica_stops_quietly_in_the_middle_of_a_join() {
    let (full, address) = start(&["--stored", "500000"]);
    for number in 1..=20 {
        let (joiner, _) = start(&["--peer", &address]);
        sleep(number * Duration::from_millis(20));
        stop(joiner);
    }
    stop(full);
}

#[test]
fn a_replica_says_why_it_cannot_connect() {
    patiently(|| {
        // It holds the port, and does not listen.
        let peer = TcpSocket::new_v4().unwrap();
        peer.bind(SocketAddr::from(([127, 0, 0, 1], 0))).unwrap();
        let address = peer.local_addr().unwrap().to_string();
        let (mut replica, _) = start(&["--peer", &address]);
        let expected = format!("unreachable peer={address} error=");
        while !next_line(&mut replica).starts_with(&expected) {}
        stop(replica);
    });
}

#[test]
fn a_replica_dials_again_when_nobody_reads_its_output() {
    patiently(|| {
        let peer = TcpListener::bind("127.0.0.1:0").unwrap();
        let (mut replica, _) = start(&["--peer", &peer.local_addr().unwrap().to_string()]);
        drop(replica.stdout.take());
        for _ in 0..3 {
            drop(peer.accept().unwrap());
        }
        stop(replica);
    });
}
