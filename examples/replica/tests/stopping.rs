//! Stopping a replica while it is busy.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

/// With the address that it listens on.
fn start(arguments: &[&str]) -> (Child, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_replica"));
    command.args(["node", "--attached"]).args(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let (mut child, mut line) = (command.spawn().unwrap(), String::new());
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    (child, line.trim().trim_start_matches("listens address=").to_owned())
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
