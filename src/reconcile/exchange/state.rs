//! Where an exchange stands, and which message may come then.

use crate::reconcile::exchange::message::{Incoming, Message};
use crate::reconcile::exchange::passes::HANDOVERS;
use crate::value::error::{Error, check_range};

/// Between the first and the last two, it is what we sent last.
#[derive(Clone, Copy)]
pub(super) enum State {
    Accepting,
    /// An opening with counts, or a handover, after which there have been so many in this try.
    SentTurn {
        handovers: u32,
    },
    SentTable,
    /// In an opening, it can also meet an equal set.
    SentList {
        len: u64,
        is_opening: bool,
    },
    SentAnswer,
    Done,
    Failed(Error),
}

impl State {
    /// Refuses whatever may not come now, so that nothing after this has to.
    pub(super) fn admit(self, message: &Incoming<'_>) -> Result<(), Error> {
        match (self, message) {
            (Self::SentTurn { handovers: ..HANDOVERS }, Message::Handover { .. })
            | (Self::Accepting, Message::Hello(..))
            | (Self::SentTurn { .. }, Message::Table { .. } | Message::List(_))
            | (Self::SentTable, Message::AnswerToTable(..))
            | (Self::SentTable | Self::SentAnswer, Message::Retry(_))
            | (
                Self::SentTurn { handovers: 0 }
                | Self::SentList { is_opening: true, .. }
                | Self::SentAnswer,
                Message::Done,
            ) => Ok(()),
            (Self::SentList { len, .. }, Message::AnswerToList(_, count, _)) => {
                check_range("answers to a list", *count, len..=len).map(drop)
            }
            _ => Err(Error::OutOfTurn { found: message.kind().1, awaited: self.awaited() }),
        }
    }

    pub(super) fn awaited(self) -> &'static str {
        match self {
            Self::Accepting => "a hello",
            Self::SentTurn { handovers: HANDOVERS.. } => "a table or a list",
            Self::SentTurn { .. } => "a filter, a table or a list",
            Self::SentTable => "an answer to a table",
            Self::SentList { .. } => "an answer to a list",
            Self::SentAnswer => "a confirmation",
            Self::Done | Self::Failed(_) => "nothing more",
        }
    }
}
