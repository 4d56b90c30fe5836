//! The same exchange between two processes, over a pair of pipes.
//!
//! Each frame is its length, in four little-endian bytes, and then that many. The client starts.
//! After the `Reconciler`'s messages, the server sends the names that only it has, each ended by a
//! zero byte. Those fill as many frames as they need, and the first that is not full is the last.

use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use distbloom::{Digest, Reconciler};

use crate::Result;
use crate::exact::{Outcome, random_seed};
use crate::text::note;
use crate::tree::{Name, Tree};

/// Text that a login script prints reads as a longer frame than this, and so is refused at once.
const MAX_FRAME_BYTES: u32 = 1 << 27;

pub fn serve(root: &Path) -> Result<()> {
    let tree = Tree::list(root)?;
    let digests = tree.digests()?;
    let mut pipes = Pipes::new(io::stdin().lock(), io::stdout().lock());
    let only_here = pipes.exchange(Reconciler::accept(&digests))?;
    let ended = |name: Name| name.into_iter().chain([0]);
    let mut names = tree.names(&only_here).into_iter().flat_map(ended);
    loop {
        let piece = Vec::from_iter(names.by_ref().take(MAX_FRAME_BYTES as usize));
        pipes.send(&piece)?;
        if piece.len() < MAX_FRAME_BYTES as usize {
            return Ok(());
        }
    }
}

/// The names that only our tree has, and those that only the served one has.
pub fn compare(root: &Path, command: &str, timeout: Duration) -> Result<[Vec<Name>; 2]> {
    let tree = Tree::list(root)?;
    let (shell, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("sh", "-c") };
    // Started first, so that both sides hash at once.
    let child = Command::new(shell)
        .args([flag, command])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn();
    let mut child = child.map_err(|error| format!("cannot run {shell}: {error}"))?;
    let pipes = Pipes::new(child.stdout.take().expect("piped"), child.stdin.take().expect("piped"));

    let names = tree.digests().and_then(|digests| {
        // Pipes have no timeouts, so a thread waits on them. If it is stuck, it ends with us.
        let (done, outcome) = mpsc::channel();
        thread::spawn(move || done.send(ask(&tree, &digests, pipes).map_err(|e| e.to_string())));
        let late = |_| format!("the other side did not finish within the --timeout of {timeout:?}");
        outcome.recv_timeout(timeout).map_err(late)?
    });
    let patience = if names.is_ok() { timeout } else { Duration::from_secs(1) };
    let ending = match stop(child, patience)? {
        Some(status) if status.success() && names.is_ok() => return Ok(names?),
        Some(status) => format!("the command ended with {status}"),
        None => "the command did not end, and was stopped".to_owned(),
    };
    Err(names.err().map_or(ending.clone(), |error| format!("{error} ({ending})")).into())
}

fn ask(
    tree: &Tree,
    digests: &[Digest],
    mut pipes: Pipes<impl Read, impl Write>,
) -> Result<[Vec<Name>; 2]> {
    let (reconciler, hello) = Reconciler::start(digests, &random_seed());
    pipes.send(&hello)?;
    let ours = tree.names(&pipes.exchange(reconciler)?);
    let mut names = Vec::new();
    loop {
        let piece = pipes.receive()?;
        names.extend_from_slice(&piece);
        if piece.len() < MAX_FRAME_BYTES as usize {
            break;
        }
    }
    let theirs = Vec::from_iter(
        names.split(|&byte| byte == 0).filter(|name| !name.is_empty()).map(Name::from),
    );

    let Outcome { bytes, messages, .. } = pipes.traffic;
    note(format_args!("found: {} only in A and {} only in B", ours.len(), theirs.len()));
    note(format_args!("total: {bytes} bytes in {messages} messages, with the names"));
    Ok([ours, theirs])
}

/// Says how the command ended, unless it had to be killed.
fn stop(mut child: Child, patience: Duration) -> io::Result<Option<ExitStatus>> {
    let start = Instant::now();
    while start.elapsed() < patience {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        thread::sleep(Duration::from_millis(2));
    }
    child.kill()?;
    child.wait().map(|_| None)
}

/// Its errors are text: a broken pipe here is a failure, where on our own output it is none.
struct Pipes<R, W> {
    input: R,
    output: W,
    traffic: Outcome,
}

impl<R: Read, W: Write> Pipes<R, W> {
    fn new(input: R, output: W) -> Self {
        Self { input, output, traffic: Outcome::default() }
    }

    fn exchange(&mut self, mut reconciler: Reconciler<'_>) -> Result<Vec<usize>> {
        loop {
            if let Some(reply) = reconciler.receive(&self.receive()?)? {
                self.send(&reply)?;
            }
            if let Some(missing) = reconciler.missing() {
                return Ok(missing.to_vec());
            }
        }
    }

    fn send(&mut self, frame: &[u8]) -> Result<()> {
        let len = checked(frame.len())?.to_le_bytes();
        self.traffic.count(frame);
        let written =
            self.output.write_all(&[&len, frame].concat()).and_then(|()| self.output.flush());
        Ok(written.map_err(gone)?)
    }

    fn receive(&mut self) -> Result<Vec<u8>> {
        let len = self.read(4)?.as_chunks().0[0];
        let frame = self.read(checked(u32::from_le_bytes(len) as usize)?)?;
        self.traffic.count(&frame);
        Ok(frame)
    }

    /// Allocates only for the bytes that arrive.
    fn read(&mut self, len: u32) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if (&mut self.input).take(len.into()).read_to_end(&mut bytes).map_err(gone)? < len as usize
        {
            return Err(gone(io::ErrorKind::UnexpectedEof.into()).into());
        }
        Ok(bytes)
    }
}

fn checked(len: usize) -> Result<u32> {
    let fitting = u32::try_from(len).ok().filter(|&len| len <= MAX_FRAME_BYTES);
    Ok(fitting
        .ok_or_else(|| format!("a frame of {len} bytes is over the limit of {MAX_FRAME_BYTES}"))?)
}

fn gone(error: io::Error) -> String {
    format!("the other side left before the end: {error}")
}
