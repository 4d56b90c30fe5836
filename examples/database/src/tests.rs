//! A server on the loopback, against large rows, bad requests and a store that fails.

use std::alloc::System;
use std::io::{ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use axum::Router;
use axum::body::Bytes;
use axum::http::StatusCode;
use cap::Cap;
use distbloom::{Gossip, LiveSet, Lookup, Seed, Summary, digest};
use rusqlite::Connection;
use tempfile::{TempDir, tempdir};
use tokio::runtime::Builder;

use crate::protocol::{Body, DEADLINE, Item, MAX_ROW_BYTES, MOST_ROWS_IN_A_BODY, MOST_ROWS_READ};
use crate::store::{Element, Store, Window};
use crate::{client, server};

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

const DAY: Window = Window { first: 0, last: 23 };

/// The tests take turns, since one of them limits the memory of all.
fn turn() -> (MutexGuard<'static, ()>, TempDir) {
    static TURN: Mutex<()> = Mutex::new(());
    fastrand::seed(1);
    (TURN.lock().unwrap_or_else(PoisonError::into_inner), tempdir().unwrap())
}

fn store(file: &Path, rows: u32, row_bytes: usize) -> Store {
    let mut store = Store::open(file).unwrap();
    let element = |number: u32| Element {
        hour: number % 24,
        body: number.to_le_bytes().repeat(row_bytes / 4),
    };
    store.insert((0..rows).map(element).map(Ok)).unwrap();
    store
}

fn start(store: Store) -> String {
    start_with_deadline(store, DEADLINE)
}

fn start_with_deadline(store: Store, deadline: Duration) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || server::serve(listener, store, deadline));
    address
}

/// The status and the text of the response, which must come.
fn post(address: &str, path: &str, claimed_len: u64, body: &[u8]) -> (u16, String) {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), Vec::new());
    write!(
        stream,
        "POST {path} HTTP/1.1\r\nConnection: close\r\nContent-Length: {claimed_len}\r\n\r\n"
    )
    .unwrap();
    stream.write_all(body).unwrap();
    if claimed_len > body.len() as u64 {
        stream.shutdown(Shutdown::Write).unwrap();
    }
    _ = stream.read_to_end(&mut response);
    let response = String::from_utf8_lossy(&response);
    let (head, text) = response.split_once("\r\n\r\n").expect("a response");
    (head.split(' ').nth(1).unwrap().parse().unwrap(), text.into())
}

/// As an item of a body.
fn message(message: &[u8]) -> Vec<u8> {
    postcard::to_stdvec(&Item::Message(message)).unwrap()
}

fn row(hour: u32, body: &[u8]) -> Vec<u8> {
    postcard::to_stdvec(&Item::Row { hour, body }).unwrap()
}

#[test]
fn large_rows_move_in_both_directions() {
    let (_turn, directory) = turn();
    let mut full = store(&directory.path().join("full"), 700, 100_000);
    let address = start(store(&directory.path().join("server"), 0, 0));
    assert_eq!(client::sync(&mut full, &address, DAY).unwrap().sent, 700);
    let mut empty = store(&directory.path().join("empty"), 0, 0);
    assert_eq!(client::sync(&mut empty, &address, DAY).unwrap().received, 700);
}

#[test]
fn a_bad_request_gets_400_and_the_server_goes_on() {
    let (_turn, directory) = turn();
    let address = start(store(&directory.path().join("server"), 10, 4));
    assert_eq!(
        post(&address, "/v3/sync/0/23", 1_000_000_000_000_000, &[]),
        (413, "a body of 1000000000000000 bytes is over the limit of 67108864".into())
    );
    assert_eq!(post(&address, "/v3/sync/0/23", 10, &[]).0, 400);
    // A message that is cut, an unknown item, a row outside the window, and two bad windows.
    for (path, body) in [
        ("0/23", &[0, 1, 7][..]),
        ("0/23", &[9]),
        ("0/23", &[1, 24, 0]),
        ("9/3", &[]),
        ("0/999", &[]),
    ] {
        assert_eq!(post(&address, &format!("/v3/sync/{path}"), body.len() as u64, body).0, 400);
    }
    let mut empty = store(&directory.path().join("empty"), 0, 0);
    assert_eq!(client::sync(&mut empty, &address, DAY).unwrap().received, 10);
}

#[test]
fn millions_of_empty_items_take_no_memory() {
    let (_turn, directory) = turn();
    let (mut store, messages) = (store(&directory.path().join("server"), 10, 4), vec![0; 8 << 20]);
    let rows = [1, 0, 0].repeat(300_000);
    ALLOCATOR.set_limit(ALLOCATOR.allocated() + (2 << 20)).unwrap();
    let outcomes = [&messages, &rows].map(|body| Body::answer(body, &mut store, DAY).is_ok());
    ALLOCATOR.set_limit(usize::MAX).unwrap();
    assert_eq!(outcomes, [false, true]);
}

#[test]
fn a_store_that_fails_gives_500() {
    let (_turn, directory) = turn();
    let file = directory.path().join("server");
    let address = start(store(&file, 10, 4));
    Connection::open(file).unwrap().execute_batch("DROP TABLE elements").unwrap();
    let error = client::sync(&mut store(&directory.path().join("empty"), 0, 0), &address, DAY)
        .err()
        .unwrap();
    assert!(error.to_string().starts_with("the server says 500"), "{error}");
}

#[test]
fn a_database_with_only_an_index_of_whole_ids_opens() {
    let (_turn, directory) = turn();
    let (file, digest) = (directory.path().join("server"), digest::sha256(&[3, 0, 0, 0, 7]));
    let (connection, mut summary) =
        (Connection::open(&file).unwrap(), Summary::new(&Seed::from(1)));
    summary.insert(&digest);
    let schema = "
        CREATE TABLE elements (number INTEGER PRIMARY KEY AUTOINCREMENT, digest BLOB NOT NULL UNIQUE,
            id INTEGER NOT NULL, hour INTEGER NOT NULL, body BLOB NOT NULL);
        CREATE INDEX by_id ON elements (id, hour);
        CREATE INDEX by_hour ON elements (hour);
        CREATE TABLE summaries (hour INTEGER PRIMARY KEY, last_row INTEGER NOT NULL, saved BLOB NOT NULL);";
    connection.execute_batch(schema).unwrap();
    connection
        .execute("INSERT INTO elements VALUES (1, ?, ?, 3, x'07')", (digest, summary.id(&digest)))
        .unwrap();
    connection.execute("INSERT INTO summaries VALUES (3, 1, ?)", [summary.to_bytes()]).unwrap();

    let (opened, mut empty) =
        (Store::open(&file).unwrap(), store(&directory.path().join("empty"), 0, 0));
    assert_eq!(opened.rows_read_to_open, 0);
    client::sync(&mut empty, &start(opened), DAY).unwrap();
    assert_eq!(empty.element(&digest).unwrap().body, [7]);
}

#[test]
fn a_row_too_long_to_send_is_refused_and_the_longest_moves() {
    let (_turn, directory) = turn();
    let address = start(store(&directory.path().join("server"), 0, 0));
    let refusal = "a row of 58654721 bytes is over the limit of 58654720";
    let body = [row(0, b"short"), row(0, &vec![0; MAX_ROW_BYTES + 1])].concat();
    assert_eq!(post(&address, "/v3/sync/0/23", body.len() as u64, &body), (400, refusal.into()));

    let mut writer = store(&directory.path().join("writer"), 0, 0);
    let mut insert = |len| writer.insert([Ok(Element { hour: 0, body: vec![0; len] })].into_iter());
    assert_eq!(insert(MAX_ROW_BYTES + 1).unwrap_err().to_string(), refusal);
    insert(MAX_ROW_BYTES).unwrap();
    let report = client::sync(&mut writer, &address, DAY).unwrap();
    assert_eq!((report.sent, report.received), (1, 0));
}

#[test]
fn rows_too_long_that_are_there_already_stay_and_stop_no_others() {
    let (_turn, directory) = turn();
    let files = ["server", "client"].map(|name| directory.path().join(name));
    let [server, mut client] = [(0, 10), (1, 300)].map(|(side, rows)| {
        let (file, digest) = (&files[usize::from(side)], [side; 32]);
        let id = store(file, rows, 4).summary(DAY).unwrap().id(&digest);
        let connection = Connection::open(file).unwrap();
        let insert = "INSERT INTO elements VALUES (NULL, ?, ?, 3, zeroblob(60 << 20))";
        connection.execute(insert, (digest, id)).unwrap();
        connection.execute_batch("DROP INDEX IF EXISTS oversized").unwrap();
        // One side has the row in a saved summary, and the other reads it anew.
        if side == 0 {
            Store::open(file).unwrap().save().unwrap();
        }
        Store::open(file).unwrap()
    });
    let address = start(server);
    assert_eq!(client::sync(&mut client, &address, DAY).unwrap().sent, 290);
    assert_eq!(client.element(&[1; 32]).unwrap().body.len(), 60 << 20);
    let mut empty = store(&directory.path().join("empty"), 0, 0);
    assert_eq!(client::sync(&mut empty, &address, DAY).unwrap().received, 300);
}

#[test]
fn an_hour_too_many_gets_400() {
    let (_turn, directory) = turn();
    let mut full = store(&directory.path().join("server"), 0, 0);
    full.insert((0..1_000).map(|hour| Ok(Element { hour, body: Vec::new() }))).unwrap();
    let (address, body) = (start(full), row(5_000, b""));
    assert_eq!(
        post(&address, "/v3/sync/5000/5000", body.len() as u64, &body),
        (400, "hour 5000 makes 1001 hours, over the limit of 1000".into())
    );
}

/// A set that shares nothing with any store.
fn strangers(len: u32) -> LiveSet {
    let mut set = LiveSet::new(&Seed::from(1));
    set.extend((0..len).map(|number| digest::sha256(&number.to_le_bytes())));
    set
}

#[test]
fn a_request_reads_a_bounded_number_of_rows() {
    let (_turn, directory) = turn();
    let mut store = store(&directory.path().join("server"), 48_000, 4);
    let gossip = Gossip::new(1 << 16).unwrap();
    let packet = gossip.open(&strangers(500_000), 1).unwrap().remove(0);
    let empty_packet = gossip.open(&strangers(0), 1).unwrap().remove(0);
    let few_more = gossip.open(&strangers(20), 1).unwrap().remove(0);
    let wants = gossip.answer(&strangers(0), &few_more, 1).unwrap().messages.remove(0);
    // Rows of other hours are read as well, and wants that find nothing still take queries.
    let (one_hour, no_rows) = (Window { first: 0, last: 0 }, Window { first: 99, last: 99 });
    for (copied, window, most_for_one) in [
        (&packet, DAY, 48_000),
        (&packet, one_hour, 48_000),
        (&packet, no_rows, 48_000),
        (&empty_packet, one_hour, 48_000),
        (&wants, DAY, 200),
    ] {
        store.rows_read.set(0);
        Body::answer(&message(copied).repeat(512), &mut store, window).unwrap();
        let read = store.rows_read.get();
        assert!((MOST_ROWS_READ..MOST_ROWS_READ + most_for_one).contains(&read), "{read}");
    }
}

#[test]
fn a_request_stores_a_bounded_number_of_rows() {
    let (_turn, directory) = turn();
    let mut store = store(&directory.path().join("server"), 0, 0);
    let rows = (0..=MOST_ROWS_IN_A_BODY).flat_map(|number| row(0, &number.to_le_bytes()));
    Body::answer(&Vec::from_iter(rows), &mut store, DAY).unwrap();
    assert_eq!(store.row_count(), MOST_ROWS_IN_A_BODY as u64);
}

#[test]
fn a_message_behind_costly_ones_gets_its_turn() {
    let (_turn, directory) = turn();
    let mut store = store(&directory.path().join("server"), 48_000, 4);
    let (gossip, hour) = (Gossip::new(1 << 16).unwrap(), Window { first: 0, last: 0 });
    let costly = gossip.open(&strangers(500_000), 1).unwrap().remove(0);
    let wants_all =
        (0..).find_map(|random| gossip.open(&strangers(0), random).unwrap().get(1).cloned());
    let request = [message(&costly).repeat(3), message(&wants_all.unwrap())].concat();
    assert!((0..40).any(|_| Body::answer(&request, &mut store, hour).unwrap().1.rows > 0));
}

#[test]
fn an_opening_is_answered_even_if_its_filter_reads_all_that_a_request_may() {
    let (_turn, directory) = turn();
    let mut store = store(&directory.path().join("server"), 2 * MOST_ROWS_READ as u32, 4);
    let (gossip, no_rows) = (Gossip::new(1 << 16).unwrap(), Window { first: 99, last: 99 });
    let mut openings = (0..).map(|random| gossip.open(&strangers(1), random).unwrap());
    let opening = openings.find(|opening| opening.len() == 2).unwrap();
    let request = [message(&opening[0]), message(&opening[1])].concat();
    for _ in 0..20 {
        assert!(!Body::answer(&request, &mut store, no_rows).unwrap().1.bytes.is_empty());
    }
}

#[test]
fn stores_of_many_times_the_rows_that_a_request_reads_converge() {
    let (_turn, directory) = turn();
    let file = directory.path().join("server");
    let address = start(store(&file, 4 * MOST_ROWS_READ as u32, 4));
    let mut client = store(&directory.path().join("client"), 0, 0);
    assert_eq!(
        client::sync(&mut client, &address, Window { first: 5, last: 5 }).unwrap().received,
        3_334
    );
    let own = |number: u32| {
        Ok(Element { hour: number % 24, body: number.to_string().into_bytes().repeat(5) })
    };
    client.insert((0..40_000).map(own)).unwrap();
    client::sync(&mut client, &address, DAY).unwrap();
    let [ours, theirs] = [client, Store::open(&file).unwrap()]
        .map(|store| store.rows(DAY).by_range(0..=u32::MAX).unwrap());
    assert!(ours.len() == 120_000 && ours == theirs);
}

#[test]
fn a_client_of_another_version_is_told_which_is_spoken() {
    let (_turn, directory) = turn();
    let address = start(store(&directory.path().join("server"), 0, 0));
    let spoken = "this server speaks version 3 of the protocol, at /v3/sync/FIRST/LAST";
    for path in ["/sync", "/v4/sync/0/23"] {
        let response = post(&address, path, 8 << 20, &vec![0; 8 << 20]);
        assert_eq!(response, (404, format!("{path} is not served: {spoken}")));
    }
}

#[test]
fn a_client_of_version_2_gets_nothing_once_the_sides_agree() {
    let (_turn, directory) = turn();
    let address = start(store(&directory.path().join("server"), 0, 0));
    let opening = message(&Gossip::new(1 << 16).unwrap().open(&strangers(0), 1).unwrap()[0]);
    assert_eq!(post(&address, "/sync/0/23", opening.len() as u64, &opening), (200, "".into()));
}

#[test]
fn a_client_that_stalls_is_cut_off() {
    const ROW_BYTES: usize = 24 << 20;
    let (_turn, directory) = turn();
    let store = store(&directory.path().join("server"), 1, ROW_BYTES);
    let (address, patience) =
        (start_with_deadline(store, Duration::from_secs(2)), Duration::from_secs(30));
    let head =
        |len| format!("POST /v3/sync/0/23 HTTP/1.1\r\nContent-Length: {len}\r\n\r\n").into_bytes();
    let opening = message(&Gossip::new(1 << 16).unwrap().open(&strangers(0), 1).unwrap()[0]);
    let asks_for_the_row = [head(opening.len()), opening].concat();
    let [idle, in_head, in_body, answered, mut trickling, mut not_reading] =
        [&[], &head(9)[..20], &head(9), &head(0), &head(1 << 20), &asks_for_the_row].map(|sent| {
            let mut stream = TcpStream::connect(&address).unwrap();
            stream.set_read_timeout(Some(patience)).unwrap();
            stream.write_all(sent).unwrap();
            stream
        });

    let mut status = [0; 12];
    not_reading.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 200");
    for stream in [&mut trickling, &mut not_reading] {
        let is_cut_off = (0..3_000).any(|_| {
            thread::sleep(patience / 3_000);
            stream.write_all(&[0]).is_err()
        });
        assert!(is_cut_off);
    }
    for mut stream in [idle, in_head, in_body, answered] {
        let outcome = stream.read_to_end(&mut Vec::new()).map_err(|error| error.kind());
        assert!(matches!(outcome, Ok(_) | Err(ErrorKind::ConnectionReset)), "{outcome:?}");
    }
}

/// Why a sync fails with a server that gives every request this status and an empty body.
fn failure_with_a_silent_server(status: StatusCode) -> String {
    let (_turn, directory) = turn();
    let runtime = Builder::new_current_thread().enable_all().build().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let router = Router::new().fallback(move |_: Bytes| async move { status });
    thread::spawn(move || runtime.block_on(async { axum::serve(listener, router).await }));
    let mut client = store(&directory.path().join("client"), 10, 4);
    client::sync(&mut client, &address, DAY).err().unwrap().to_string()
}

#[test]
fn an_empty_reply_is_not_taken_for_equality() {
    assert_eq!(
        failure_with_a_silent_server(StatusCode::OK),
        "the sync has not ended in the limit of 1000 requests"
    );
}

#[test]
fn a_server_of_an_earlier_version_is_named_as_such() {
    assert_eq!(
        failure_with_a_silent_server(StatusCode::NOT_FOUND),
        "the server does not speak version 3 of the protocol"
    );
}

#[test]
fn only_equal_sides_are_said_to_be_equal() {
    let (_turn, directory) = turn();
    let mut server = store(&directory.path().join("server"), 100, 4);
    for rows in [0, 99, 100, 101, 5_000] {
        let client = store(&directory.path().join(rows.to_string()), rows, 4);
        let opening = Body::opening(&client, DAY).unwrap();
        let (_, reply) = Body::answer(&opening.bytes, &mut server, DAY).unwrap();
        assert_eq!(Body::says_equal(&reply.bytes), rows == 100);
    }
}
