//! Runs a server and two clients through a crash, and checks each step against their rows.

use std::env;
use std::io::{BufRead, BufReader};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use distbloom::Lookup;

use crate::store::{Element, Store, Window};
use crate::{Result, client};

const DAY: Window = Window { first: 0, last: 23 };
const EVENING: Window = Window { first: 18, last: 23 };

pub fn run(rows: u32, keep: Option<PathBuf>) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let directory = keep.as_deref().unwrap_or(scratch.path());
    let files =
        ["server", "client", "newcomer"].map(|name| directory.join(format!("{name}.sqlite")));
    if let Some(file) = files.iter().find(|file| file.exists()) {
        return Err(format!("{} is there already", file.display()).into());
    }
    for (file, name) in files.iter().zip(["server", "client"]) {
        let mut store = Store::open(file)?;
        store.insert(elements("common", 0..rows))?;
        store.insert(elements(name, 0..48))?;
        store.save()?;
    }
    println!("a server and a client share {rows} rows over 24 hours, and each has 48 of its own");

    let (mut client, server) = (Store::open(&files[1])?, Server::start(&files[0])?);
    let step =
        |what: &str, store: &mut Store, server: &Server, window, expected: (usize, usize)| {
            let report = client::sync(store, &server.address, window)?;
            println!("{what}: {report}");
            let [ours, theirs] = [&*store, &Store::open(&files[0])?]
                .map(|store| store.rows(window).by_range(0..=u32::MAX));
            ensure(ours? == theirs?, "the rows still differ")?;
            ensure((report.sent, report.received) == expected, "more was sent than differed")
        };
    step("the last six hours", &mut client, &server, EVENING, (12, 12))?;
    step("the whole day", &mut client, &server, DAY, (36, 36))?;
    client.insert(elements("later", 0..1_000))?;
    step("after 1,000 writes", &mut client, &server, DAY, (1_000, 0))?;

    drop(server);
    let server = Server::start(&files[0])?;
    println!(
        "the server was killed before it saved, and read {} rows to restart",
        server.rows_read
    );
    ensure(server.rows_read == 1_048, "it must read just the rows since its last save")?;
    step("after the restart", &mut client, &server, DAY, (0, 0))?;
    step("an empty client", &mut Store::open(&files[2])?, &server, DAY, (0, rows as usize + 1_096))
}

fn elements(name: &str, numbers: Range<u32>) -> impl Iterator<Item = Result<Element>> {
    let element =
        move |number| Element { hour: number % 24, body: format!("{name} {number}").into() };
    numbers.map(element).map(Ok)
}

fn ensure(holds: bool, fault: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(fault.into()) }
}

/// A process, which is killed with no warning when this is dropped.
struct Server {
    child: Child,
    address: String,
    rows_read: usize,
}

impl Server {
    fn start(file: &Path) -> Result<Self> {
        let child = Command::new(env::current_exe()?)
            .arg("serve")
            .arg(file)
            .stdout(Stdio::piped())
            .spawn()?;
        let (mut server, mut line) =
            (Self { child, address: String::new(), rows_read: 0 }, String::new());
        BufReader::new(server.child.stdout.as_mut().expect("piped")).read_line(&mut line)?;
        let fields = line.trim_end().strip_prefix("listens address=");
        let (address, rows_read) = fields
            .and_then(|fields| fields.split_once(" rows_read="))
            .ok_or("the server did not start")?;
        (server.address, server.rows_read) = (address.into(), rows_read.parse()?);
        Ok(server)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
