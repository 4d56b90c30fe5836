//! The `reconcile` example, run as its users run it.

use std::ffi::OsStr;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;
use std::{fs, io};

use tempfile::TempDir;

/// Plain `cargo test` has built it already.
static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let features = [("rayon", cfg!(feature = "rayon")), ("serde", cfg!(feature = "serde"))];
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--profile=test", "--example=reconcile", "--message-format=json"]);
    cargo.args(features.iter().filter(|(_, on)| *on).map(|(name, _)| format!("--features={name}")));
    let built = String::from_utf8(cargo.output().unwrap().stdout).unwrap();
    let mut artifacts =
        built.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    artifacts.find_map(|artifact| Some(artifact["executable"].as_str()?.into())).expect("it builds")
});

fn tree(files: &[(&str, &str)]) -> TempDir {
    let root = TempDir::new().unwrap();
    for (name, content) in files {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    root
}

fn run(arguments: &[&dyn AsRef<OsStr>]) -> Output {
    Command::new(&*PROGRAM)
        .args(arguments.iter().map(|argument| argument.as_ref()))
        .output()
        .unwrap()
}

fn text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap()
}

fn server(root: &Path) -> String {
    format!("'{}' --serve '{}'", PROGRAM.display(), root.display())
}

/// The listing, which must be the same from one process and from two.
fn differences(a: impl AsRef<Path>, b: impl AsRef<Path>) -> String {
    let (a, b) = (a.as_ref(), b.as_ref());
    let (here, piped) = (run(&[&a, &b]), run(&[&a, &"--via", &server(b)]));
    assert!(here.status.success() && piped.status.success(), "{here:?}, {piped:?}");
    assert_eq!(here.stdout, piped.stdout);
    text(here.stdout)
}

/// The last line on standard error of a run that must fail and list nothing.
fn failure(arguments: &[&dyn AsRef<OsStr>]) -> String {
    let output = run(arguments);
    assert!(output.status.code() == Some(1) && output.stdout.is_empty(), "{output:?}");
    text(output.stderr).lines().last().unwrap().to_owned()
}

fn numbered(numbers: std::ops::Range<u32>) -> TempDir {
    let root = tree(&[]);
    numbers.for_each(|number| fs::write(root.path().join(format!("{number:03}")), "").unwrap());
    root
}

#[test]
fn lists_added_removed_changed_and_moved_files() {
    let a = tree(&[("same", "1"), ("d/changed", "old"), ("d/e/gone", ""), ("ab", "c")]);
    let b = tree(&[("same", "1"), ("d/changed", "new"), ("moved", ""), ("a", "bc")]);
    let expected = "> a\n< ab\n< d/changed\n> d/changed\n< d/e/gone\n> moved\n";
    assert_eq!(differences(&a, &b), expected);
    assert_eq!(differences(a.path().join("d/../"), b.path().join(".")), expected);
    assert_eq!(differences(numbered(0..300), numbered(1..302)), "< 000\n> 300\n> 301\n");
}

#[test]
fn empty_and_identical_trees() {
    let (empty, one) = (tree(&[]), tree(&[("file", "content")]));
    assert_eq!(differences(&empty, &empty), "");
    assert_eq!(differences(&one, &one), "");
    assert_eq!(differences(&empty, &one), "> file\n");
}

#[test]
fn a_bad_path_is_named() {
    let root = tree(&[("file", "")]);
    for name in ["absent", "file"] {
        let path = root.path().join(name);
        let message = failure(&[&root.path(), &path]);
        assert!(message.starts_with(&format!("reconcile: {}", path.display())), "{message}");
    }
}

#[test]
fn links_are_compared_by_their_targets_and_never_followed() {
    let (a, b) = (tree(&[("kind", "nowhere")]), tree(&[]));
    for (root, target) in [(&a, "here"), (&b, "there")] {
        symlink("nowhere", root.path().join("same")).unwrap();
        symlink(target, root.path().join("moved")).unwrap();
    }
    symlink("nowhere", b.path().join("kind")).unwrap();
    symlink(a.path(), b.path().join("directory")).unwrap();
    assert_eq!(differences(&a, &b), "> directory\n< kind\n> kind\n< moved\n> moved\n");
    // A root may be a link itself.
    assert_eq!(differences(&a, b.path().join("directory")), "");
}

#[test]
fn what_is_skipped_is_named() {
    let (a, b) = (tree(&[]), tree(&[]));
    fs::create_dir_all(a.path().join("full/\x1bempty")).unwrap();
    assert!(Command::new("mkfifo").arg(a.path().join("pipe")).status().unwrap().success());
    let notes = text(run(&[&a.path(), &b.path()]).stderr);
    assert!(notes.contains("/full/\\u{1b}empty: an empty directory\n"), "{notes}");
    assert!(notes.contains("/pipe: neither a file nor a link\n"), "{notes}");
    assert_eq!(notes.matches("skipped").count(), 2);
}

#[test]
fn every_name_prints_as_plain_text_of_its_own() {
    let names = ["two\nlines", "two\\nlines", "\x1b[2J", "it's \"é\"", "\u{202e}txt", "\u{9b}"];
    let (a, b) = (tree(&[]), tree(&names.map(|name| (name, ""))));
    let expected =
        ["\\u{1b}[2J", "it's \"é\"", "two\\nlines", "two\\\\nlines", "\\u{9b}", "\\u{202e}txt"];
    let mut expected = expected.map(|name| format!("> {name}\n")).concat();
    if cfg!(target_os = "linux") {
        fs::write(b.path().join(OsStr::from_bytes(b"\xff")), "").unwrap();
        expected += "> \\xff\n";
    }
    assert_eq!(differences(&a, &b), expected);
}

#[test]
fn nobody_needs_to_read_standard_error() {
    let (a, b) = (tree(&[("file", "")]), tree(&[]));
    for (other, code, listing) in
        [(b.path().to_owned(), 0, "< file\n"), (b.path().join("absent"), 1, "")]
    {
        let closed = io::pipe().unwrap().1;
        let output =
            Command::new(&*PROGRAM).args([a.path(), &other]).stderr(closed).output().unwrap();
        assert_eq!((output.status.code(), &text(output.stdout)[..]), (Some(code), listing));
    }
}

/// Otherwise a server's lines could cut into it. Each write to this socket is one datagram.
#[test]
fn a_line_on_standard_error_is_one_write() {
    let (root, (ours, theirs)) = (tree(&[]), UnixDatagram::pair().unwrap());
    let mut command = Command::new(&*PROGRAM);
    command.args([root.path(), &root.path().join("absent")]).stderr(OwnedFd::from(theirs));
    assert_eq!(command.status().unwrap().code(), Some(1));
    let mut buffer = [0; 4_096];
    ours.set_nonblocking(true).unwrap();
    let len = ours.recv(&mut buffer).unwrap();
    let first = text(buffer[..len].into());
    assert!(first.starts_with("reconcile: ") && first.ends_with('\n'), "{first:?}");
}

#[test]
fn a_server_that_dies_or_babbles_is_an_error() {
    let (a, b) = (numbered(0..300), numbered(5..310));
    let server = server(b.path());
    for (command, expected) in [
        ("exit 3".to_owned(), "the other side left before the end"),
        // It gets the first message and answers that, but no more.
        (format!("dd bs=1 count=553 2>/dev/null | {server}"), "ended with exit status: 1"),
        (
            format!("{server} | {{ dd bs=1 count=20 2>/dev/null; kill -9 $$; }}"),
            "left before the end",
        ),
        (format!("echo Welcome; {server}"), "over the limit"),
        (format!("{server}; exit 4"), "ended with exit status: 4"),
    ] {
        let message = failure(&[&a.path(), &"--via", &command]);
        assert!(message.contains(expected), "{command}: {message}");
    }
}

#[test]
fn a_silent_server_is_given_up_on() {
    let (a, b) = (numbered(0..3), numbered(1..4));
    for (command, expected) in [
        ("exec sleep 100".to_owned(), "did not finish within the --timeout of 2s"),
        (format!("{}; exec sleep 100", server(b.path())), "the command did not end"),
    ] {
        let message = failure(&[&a.path(), &"--via", &command, &"--timeout=2"]);
        assert!(message.contains(expected), "{command}: {message}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn names_can_take_more_than_one_frame() {
    const FILES: usize = 35_500;
    let (a, b, deep) = (tree(&[]), tree(&[]), format!("{}/", "d".repeat(253)).repeat(15));
    fs::create_dir_all(b.path().join(&deep)).unwrap();
    (0..FILES).for_each(|i| fs::write(b.path().join(format!("{deep}{i:05}")), "").unwrap());
    let listing = run(&[&a.path(), &"--via", &server(b.path())]).stdout;
    assert!(listing.len() > (1 << 27) + 2 * FILES);
    assert!(text(listing).lines().eq((0..FILES).map(|i| format!("> {deep}{i:05}"))));
}

/// The example fails unless each way finds every difference.
#[test]
fn with_no_arguments_it_compares_three_ways() {
    let output = run(&[]);
    assert!(output.status.success(), "{output:?}");
    let table = text(output.stdout);
    let rows: Vec<Vec<_>> =
        table.lines().skip(5).map(|row| row.split_whitespace().collect()).collect();
    let cases = Vec::from_iter(rows.iter().map(|row| (row[0], row[1])));
    let methods = |difference| ["filters", "exact", "gossip"].map(|method| (difference, method));
    assert_eq!(cases, ["100", "100000"].map(methods).concat());
    let bytes = |row: usize| rows[row][2].parse::<usize>().unwrap();
    assert!(bytes(1).max(bytes(2)) < bytes(0) / 50 && bytes(4).max(bytes(5)) < bytes(3), "{table}");
}
