//! The command line of each benchmark but `backends`, whose own is criterion's.

use std::path::{Path, PathBuf};
use std::{env, process};

use clap::error::ErrorKind;
use clap::{Args, Parser};

/// Times the contenders in turns, and checks their answers.
#[derive(Parser)]
struct Benchmark<Options: Args> {
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    options: Options,
    #[arg(long, hide = true)]
    bench: bool,
}

/// Checks each contender's answers once, at a small size. Only `cargo bench` times them.
#[derive(Parser)]
// `cargo test` gives every target the arguments that were meant for any.
#[command(ignore_errors = true)]
struct Test {
    /// Names the test, for a runner such as nextest.
    #[arg(long)]
    list: bool,
    #[arg(long, hide = true)]
    format: Option<String>,
    #[arg(long, hide = true)]
    ignored: bool,
}

/// Only `cargo bench` passes this flag.
pub fn is_timed() -> bool {
    env::args().any(|argument| argument == "--bench")
}

/// Under `cargo test` it runs `check` instead, and exits.
pub fn parse_or<Options: Args>(check: fn()) -> (Choice, Options) {
    if is_timed() {
        let Benchmark { choice, options, .. } = Benchmark::parse();
        return (choice, options);
    }
    match Test::parse() {
        Test { ignored: true, .. } => {}
        Test { list: true, .. } => println!("answers: test"),
        _ => {
            check();
            println!("test answers ... ok");
        }
    }
    process::exit(0)
}

#[derive(Args)]
pub struct Choice {
    /// Runs only what has one of these in its name, in any letter case. A `;` marks a name's end.
    #[arg(value_name = "NAME")]
    pieces: Vec<String>,
    /// Prints the names, and runs nothing.
    #[arg(long)]
    list: bool,
}

impl Choice {
    /// Takes every name that there is. Exits for `--list`, and for a piece that is in none.
    pub fn among(self, names: impl IntoIterator<Item = impl ToString>) -> Chosen {
        let mut names = Vec::from_iter(names.into_iter().map(|name| name.to_string()));
        let has =
            |name: &str, piece: &str| (name.to_lowercase() + ";").contains(&piece.to_lowercase());
        for piece in &self.pieces {
            if !names.iter().any(|name| has(name, piece)) {
                refuse(&format!("{piece:?} is in none of the names:\n  {}", names.join("\n  ")));
            }
        }
        if !self.pieces.is_empty() {
            names.retain(|name| self.pieces.iter().any(|piece| has(name, piece)));
        }
        if self.list {
            println!("{}", names.join("\n"));
            process::exit(0);
        }
        Chosen(names)
    }
}

pub struct Chosen(Vec<String>);

impl Chosen {
    pub fn has(&self, name: impl ToString) -> bool {
        self.0.contains(&name.to_string())
    }
}

#[derive(Args)]
pub struct Chart {
    /// Draws an SVG there. A relative path counts from the repository's root.
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

impl Chart {
    /// Exits if a chart is asked for, and nothing that it shows will run.
    pub fn path(self, has_figures: bool) -> Option<PathBuf> {
        let file = self.chart?;
        if !has_figures {
            refuse("the names leave out all that --chart draws");
        }
        // Cargo runs us in `benches`.
        Some(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(file))
    }
}

fn refuse(reason: &str) -> ! {
    clap::Error::raw(ErrorKind::InvalidValue, format!("{reason}\n")).exit()
}
