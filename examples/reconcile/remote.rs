//! The same exchange between two processes, over a pair of pipes.
//!
//! Each frame is its length, in four little-endian bytes, and then that many. The client starts.
//! After the `Reconciler`'s messages, the server sends the names that only it has, each ended by a
//! zero byte, in one more frame.

use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use distbloom::Reconciler;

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
    pipes.send(&Vec::from_iter(tree.names(&only_here).into_iter().flat_map(ended)))
}

/// The names that only our tree has, and those that only the served one has.
pub fn compare(root: &Path, command: &str) -> Result<[Vec<Name>; 2]> {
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

    match ask(&tree, pipes) {
        Ok(only_in) => match child.wait()? {
            status if status.success() => Ok(only_in),
            status => Err(format!("the command ended with {status}").into()),
        },
        Err(error) => Err(format!("{error} ({})", stop(child)?).into()),
    }
}

fn ask(tree: &Tree, mut pipes: Pipes<impl Read, impl Write>) -> Result<[Vec<Name>; 2]> {
    let digests = tree.digests()?;
    let (reconciler, hello) = Reconciler::start(&digests, &random_seed());
    pipes.send(&hello)?;
    let ours = tree.names(&pipes.exchange(reconciler)?);
    let names = pipes.receive()?;
    let theirs = Vec::from_iter(
        names.split(|&byte| byte == 0).filter(|name| !name.is_empty()).map(Name::from),
    );

    let Outcome { bytes, messages, .. } = pipes.traffic;
    note(format_args!("found: {} only in A and {} only in B", ours.len(), theirs.len()));
    note(format_args!("total: {bytes} bytes in {messages} messages, with the names"));
    Ok([ours, theirs])
}

/// Its pipes are closed, so it should end by itself. Says how it did.
fn stop(mut child: Child) -> io::Result<String> {
    for _ in 0..100 {
        if let Some(status) = child.try_wait()? {
            return Ok(format!("the command ended with {status}"));
        }
        thread::sleep(Duration::from_millis(10));
    }
    child.kill()?;
    child.wait().map(|_| "the command was stopped".to_owned())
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
