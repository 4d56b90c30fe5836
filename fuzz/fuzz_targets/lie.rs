//! A change to a message that was honest.

use libfuzzer_sys::arbitrary::{self, Arbitrary};

#[derive(Arbitrary, Debug)]
pub struct Lie<'a> {
    message: u8,
    at: u16,
    bytes: &'a [u8],
    /// Whether the bytes are the message's last, rather than written over others.
    ends: bool,
}

impl Lie<'_> {
    /// Changes the message, if it has the right number.
    pub fn tell(&self, number: usize, message: &mut Vec<u8>) {
        if usize::from(self.message % 8) != number {
            return;
        }
        let at = usize::from(self.at) % (message.len() + 1);
        let end = if self.ends { message.len() } else { message.len().min(at + self.bytes.len()) };
        message.splice(at..end, self.bytes.iter().copied());
    }
}
