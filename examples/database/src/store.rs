//! Rows in SQLite, and a summary of each hour's.
//!
//! Rows are only added, and are numbered in that order. A summary cannot notice a double insert, so
//! it is told only of rows that are read back after their commit, each once. A save notes the last
//! row that it covers. After a crash, the rows from there on are all that must be read again.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::path::Path;

use distbloom::{Digest, Lookup, Seed, Summary, digest};
use rusqlite::Connection;
use serde::Deserialize;

use crate::Result;
use crate::protocol::{BadBody, MAX_ROW_BYTES};

/// A save writes 307 KB for each hour that has changed, so it waits for this many rows.
pub const ROWS_BETWEEN_SAVES: usize = 10_000;

/// Each hour takes 430 KB of memory. A real store would drop the oldest, with their rows.
const MAX_HOURS: usize = 1_000;
const MAX_WINDOW_HOURS: u32 = 7 * 24;

/// A query costs about as much as reading so many rows, even if it finds none.
const ROWS_FOR_A_QUERY: u64 = 8;

const SCHEMA: &str = "
    PRAGMA journal_mode = WAL;
    CREATE TABLE IF NOT EXISTS elements (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        digest BLOB NOT NULL UNIQUE,
        id INTEGER NOT NULL,
        hour INTEGER NOT NULL,
        body BLOB NOT NULL
    );
    -- Gossip asks for ranges of the ids' low halves. This index has all that it reads.
    CREATE INDEX IF NOT EXISTS by_low_half ON elements (id & 0xffffffff, hour, digest);
    DROP INDEX IF EXISTS by_id;
    DROP INDEX IF EXISTS by_hour;
    CREATE TABLE IF NOT EXISTS summaries (
        hour INTEGER PRIMARY KEY,
        last_row INTEGER NOT NULL,
        saved BLOB NOT NULL
    );";

pub struct Element {
    pub hour: u32,
    pub body: Vec<u8>,
}

impl Element {
    /// It covers the hour, so every node files the element under the same one.
    fn digest(&self) -> Digest {
        digest::sha256(&[&self.hour.to_le_bytes()[..], &self.body].concat())
    }
}

/// Hours, with both ends.
#[derive(Clone, Copy, Deserialize)]
pub struct Window {
    pub first: u32,
    pub last: u32,
}

impl Window {
    pub fn check(self) -> Result<()> {
        let Self { first, last } = self;
        if last < first || last - first >= MAX_WINDOW_HOURS {
            let limit = format!("a window has 1 to {MAX_WINDOW_HOURS} hours");
            return Err(BadBody(format!("hours {first} to {last} are refused: {limit}")).into());
        }
        Ok(())
    }

    fn contains(self, hour: u32) -> bool {
        (self.first..=self.last).contains(&hour)
    }

    pub fn admit(self, element: Element) -> Result<Element> {
        let (Self { first, last }, hour) = (self, element.hour);
        if !self.contains(hour) {
            return Err(BadBody(format!(
                "a row of hour {hour} is outside hours {first} to {last}"
            ))
            .into());
        }
        Ok(element)
    }
}

/// The rows of a window, as gossip reads them.
pub struct Rows<'a>(&'a Store, Window);

impl Lookup for Rows<'_> {
    type Error = Box<dyn std::error::Error + Send + Sync>;

    fn by_range(&mut self, lows: RangeInclusive<u32>) -> Result<Vec<Digest>> {
        let Self(store, window) = *self;
        // The index holds the rows of other hours in between, and passing over those counts too.
        let mut select = store.connection.prepare_cached(
            "SELECT digest, hour FROM elements INDEXED BY by_low_half
             WHERE id & 0xffffffff BETWEEN ? AND ?",
        )?;
        let mut digests = Vec::new();
        store.rows_read.update(|rows| rows + ROWS_FOR_A_QUERY);
        for row in select.query_map(lows.into_inner(), |row| row.try_into())? {
            let (digest, hour): (Digest, u32) = row?;
            store.rows_read.update(|rows| rows + 1);
            if window.contains(hour) && !store.oversized.contains_key(&digest) {
                digests.push(digest);
            }
        }
        Ok(digests)
    }
}

pub struct Store {
    connection: Connection,
    /// It has the seed, and so gives ids.
    empty: Summary,
    hours: BTreeMap<u32, Summary>,
    /// The last row that the summaries have.
    last_row: i64,
    /// The hour of each row that is too long to send. They stay, but gossip never sees them.
    oversized: BTreeMap<Digest, u32>,
    unsaved_hours: BTreeSet<u32>,
    unsaved_rows: usize,
    /// Those that were read to bring the saved summaries up to date.
    pub rows_read_to_open: usize,
    /// Those that gossip has looked at since.
    pub rows_read: Cell<u64>,
}

impl Store {
    pub fn open(file: &Path) -> Result<Self> {
        let connection = Connection::open(file)?;
        connection.execute_batch(SCHEMA)?;
        connection.execute_batch(&format!(
            "CREATE INDEX IF NOT EXISTS oversized ON elements (digest, hour)
             WHERE length(body) > {MAX_ROW_BYTES}"
        ))?;
        let (hours, last_row) = saved_summaries(&connection).or_else(|error| {
            eprintln!("database: reading every row, since {error}");
            connection.execute("DELETE FROM summaries", []).map(|_| (BTreeMap::new(), 0))
        })?;
        // The nodes trust each other and their writers, so one seed can last.
        let (empty, unsaved_hours) = (Summary::new(&Seed::from(1)), BTreeSet::new());
        let mut store = Self {
            connection,
            empty,
            hours,
            last_row,
            oversized: BTreeMap::new(),
            unsaved_hours,
            unsaved_rows: 0,
            rows_read_to_open: 0,
            rows_read: Cell::new(0),
        };
        store.rows_read_to_open = store.count_new_rows()?;
        if let count @ 1.. = store.oversized.len() {
            eprintln!("database: {count} rows will not sync, being over {MAX_ROW_BYTES} bytes");
        }
        Ok(store)
    }

    /// Stores all or none, and returns how many there were.
    pub fn insert(&mut self, elements: impl Iterator<Item = Result<Element>>) -> Result<usize> {
        let (mut hours, mut count) = (BTreeSet::from_iter(self.hours.keys().copied()), 0);
        let transaction = self.connection.transaction()?;
        let mut insert = transaction.prepare_cached(
            "INSERT OR IGNORE INTO elements (digest, id, hour, body) VALUES (?, ?, ?, ?)",
        )?;
        for element in elements {
            let element = element?;
            let (hour, len) = (element.hour, element.body.len());
            if len > MAX_ROW_BYTES {
                let fault = format!("a row of {len} bytes is over the limit of {MAX_ROW_BYTES}");
                return Err(BadBody(fault).into());
            }
            if hours.insert(hour) && hours.len() > MAX_HOURS {
                let count = hours.len();
                let fault =
                    format!("hour {hour} makes {count} hours, over the limit of {MAX_HOURS}");
                return Err(BadBody(fault).into());
            }
            let digest = element.digest();
            insert.execute((digest, self.empty.id(&digest), hour, &element.body))?;
            count += 1;
        }
        drop(insert);
        transaction.commit()?;
        self.count_new_rows().map(|_| count)
    }

    pub fn summary(&self, window: Window) -> Result<Summary> {
        window.check()?;
        let mut all = self.empty.clone();
        self.hours.range(window.first..=window.last).try_for_each(|(_, hour)| all.merge(hour))?;
        for (digest, _) in self.oversized.iter().filter(|&(_, &hour)| window.contains(hour)) {
            all.remove(digest);
        }
        Ok(all)
    }

    /// Of all hours.
    pub fn row_count(&self) -> u64 {
        self.hours.values().map(|hour| hour.len() as u64).sum()
    }

    pub fn rows(&self, window: Window) -> Rows<'_> {
        Rows(self, window)
    }

    pub fn element(&self, digest: &Digest) -> Result<Element> {
        let mut select =
            self.connection.prepare_cached("SELECT hour, body FROM elements WHERE digest = ?")?;
        Ok(select
            .query_row([digest], |row| Ok(Element { hour: row.get(0)?, body: row.get(1)? }))?)
    }

    /// Saves every hour that has changed, in one transaction.
    pub fn save(&mut self) -> Result<()> {
        let transaction = self.connection.transaction()?;
        for hour in &self.unsaved_hours {
            let row = (hour, self.last_row, self.hours[hour].to_bytes());
            transaction.execute("INSERT OR REPLACE INTO summaries VALUES (?, ?, ?)", row)?;
        }
        transaction.commit()?;
        (self.unsaved_hours, self.unsaved_rows) = (BTreeSet::new(), 0);
        Ok(())
    }

    /// Tells the summaries of the rows that they do not have yet, and returns their number.
    fn count_new_rows(&mut self) -> Result<usize> {
        let mut select = self.connection.prepare_cached(
            "SELECT number, hour, digest FROM elements WHERE number > ? ORDER BY number",
        )?;
        let before = self.unsaved_rows;
        for row in select.query_map([self.last_row], |row| row.try_into())? {
            let (number, hour, digest): (i64, u32, Digest) = row?;
            self.hours.entry(hour).or_insert_with(|| self.empty.clone()).insert(&digest);
            self.unsaved_hours.insert(hour);
            (self.last_row, self.unsaved_rows) = (number, self.unsaved_rows + 1);
        }
        drop(select);
        self.oversized = oversized_rows(&self.connection, self.last_row)?;
        let new = self.unsaved_rows - before;
        if self.unsaved_rows >= ROWS_BETWEEN_SAVES {
            self.save()?;
        }
        Ok(new)
    }
}

/// With the last row that they have. An hour that the last save passed over had no new rows.
fn saved_summaries(connection: &Connection) -> Result<(BTreeMap<u32, Summary>, i64)> {
    let mut select = connection.prepare("SELECT hour, last_row, saved FROM summaries")?;
    let (mut hours, mut last_row) = (BTreeMap::new(), 0);
    for row in select.query_map([], |row| row.try_into())? {
        let (hour, last, saved): (u32, i64, Vec<u8>) = row?;
        hours.insert(hour, Summary::from_bytes(&saved)?);
        last_row = last_row.max(last);
    }
    Ok((hours, last_row))
}

/// `insert` refuses such rows, but another program may have written them.
fn oversized_rows(connection: &Connection, last_row: i64) -> Result<BTreeMap<Digest, u32>> {
    let mut select = connection.prepare_cached(&format!(
        "SELECT digest, hour FROM elements INDEXED BY oversized
         WHERE length(body) > {MAX_ROW_BYTES} AND number <= ?"
    ))?;
    let rows = select.query_map([last_row], |row| <(Digest, u32)>::try_from(row))?;
    Ok(rows.collect::<rusqlite::Result<_>>()?)
}
