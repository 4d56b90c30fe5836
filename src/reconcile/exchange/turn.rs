//! The state machine of an exchange: which message may come when, and what it leads to.

use alloc::vec::Vec;

use crate::mapping::ids::Sum;
use crate::reconcile::exchange::message::{Ids, Message, Opening, Summary};
use crate::reconcile::exchange::side::{Finding, HANDOVERS, Side};
use crate::reconcile::exchange::strategy::{Move, Outlook};
use crate::reconcile::parts::codec::check_range;
use crate::value::error::Error;

/// An honest try fails about once in a hundred, and each later one far less often.
const MAX_TRIES: u32 = 6;

#[expect(clippy::large_enum_variant, reason = "it is the usual one, and there is one of it")]
pub(super) enum State<'a> {
    Accepting,
    Waiting(Side<'a>, Sent),
    Done(Vec<usize>),
    Failed(Error),
}

/// What we sent last, which decides what may come next.
pub(super) enum Sent {
    /// An opening with counts, or a handover, after which there have been so many in this try.
    Turn {
        handovers: u32,
    },
    Table,
    /// In an opening, it can also meet an equal set.
    List {
        is_opening: bool,
    },
    Answer(Finding),
}

impl State<'_> {
    /// Refuses whatever may not come now, so that nothing after this has to.
    pub(super) fn admit(&self, message: &Message<'_>) -> Result<(), Error> {
        let is_welcome = match (self, message) {
            (Self::Accepting, message) => matches!(message, Message::Hello(..)),
            (Self::Waiting(side, sent), message) => match (sent, message) {
                (Sent::Turn { handovers }, Message::Handover { .. }) => *handovers < HANDOVERS,
                (Sent::List { .. }, Message::AnswerToList(_, count, _)) => {
                    check_range("answers to a list", *count, side.size()..=side.size())?;
                    true
                }
                (Sent::Turn { .. }, Message::Table(_) | Message::List(_))
                | (Sent::Table, Message::AnswerToTable(..))
                | (Sent::Table | Sent::Answer(_), Message::Retry(_))
                | (
                    Sent::Turn { handovers: 0 } | Sent::List { is_opening: true } | Sent::Answer(_),
                    Message::Done,
                ) => true,
                _ => false,
            },
            _ => false,
        };
        if is_welcome {
            Ok(())
        } else {
            Err(Error::OutOfTurn { found: message.kind().1, awaited: self.awaited() })
        }
    }

    pub(super) fn awaited(&self) -> &'static str {
        match self {
            Self::Accepting => "a hello",
            Self::Waiting(_, Sent::Turn { handovers: HANDOVERS.. }) => "a table or a list",
            Self::Waiting(_, Sent::Turn { .. }) => "a filter, a table or a list",
            Self::Waiting(_, Sent::Table) => "an answer to a table",
            Self::Waiting(_, Sent::List { .. }) => "an answer to a list",
            Self::Waiting(_, Sent::Answer(_)) => "a confirmation",
            Self::Done(_) | Self::Failed(_) => "nothing more",
        }
    }
}

impl Sent {
    pub(super) fn opening(opening: &Opening) -> Self {
        match opening.summary {
            Summary::Ids(_) => Self::List { is_opening: true },
            Summary::Counts(_) => Self::Turn { handovers: 0 },
        }
    }
}

/// Acts on a message that was admitted. Each step returns the next state.
pub(super) struct Turn {
    pub(super) checksum: u64,
    pub(super) reply: Option<Vec<u8>>,
}

impl Turn {
    pub(super) fn go_on<'a>(
        &mut self,
        mut side: Side<'a>,
        sent: Sent,
        message: Message<'_>,
    ) -> State<'a> {
        match (sent, message) {
            (_, Message::Retry(opening)) => match next_try(side) {
                Ok(side) => self.open(side, opening),
                Err(error) => State::Failed(error),
            },
            (Sent::Turn { handovers }, Message::Handover { size, estimate, filter }) => {
                let (before, failures) = (side.size(), side.failures);
                let outlook = match filter.map(|filter| side.apply_filter(filter, handovers + 1)) {
                    Some(rate) => Outlook::from_filter(
                        [side.size(), size],
                        before - side.size(),
                        rate,
                        failures,
                    ),
                    None => Outlook::from_estimate([before, size], estimate as f64, failures),
                };
                self.make_move(side, outlook, handovers + 1)
            }
            (_, Message::Table(table)) => match side.answer_table(table) {
                Some((finding, ids)) => {
                    self.send(&Message::AnswerToTable(finding.check, ids));
                    State::Waiting(side, Sent::Answer(finding))
                }
                None => self.retry(side),
            },
            (_, Message::List(list)) => self.answer_list(side, &list),
            (_, Message::AnswerToTable(check, ids)) => {
                let finding = side.own(ids);
                self.confirm(side, finding, check)
            }
            (_, Message::AnswerToList(check, _, bits)) => {
                let finding = side.own_of_list(bits);
                self.confirm(side, finding, check)
            }
            (Sent::Answer(finding), Message::Done) => State::Done(side.finish(Some(finding))),
            (_, Message::Done) => State::Done(side.finish(None)),
            (_, Message::Hello(..) | Message::Handover { .. }) => unreachable!("it was admitted"),
        }
    }

    pub(super) fn open<'a>(&mut self, side: Side<'a>, opening: Opening) -> State<'a> {
        if (opening.size, opening.check) == (side.size(), side.check()) {
            self.send(&Message::Done);
            return State::Done(side.finish(None));
        }
        match opening.summary {
            Summary::Ids(list) => self.answer_list(side, &list),
            Summary::Counts(counts) => {
                let sizes = [side.size(), opening.size];
                let outlook = Outlook::from_counts(sizes, [&side.counts, &counts], side.failures);
                self.make_move(side, outlook, 0)
            }
        }
    }

    fn make_move<'a>(&mut self, side: Side<'a>, outlook: Outlook, handovers: u32) -> State<'a> {
        let sent = match outlook.best(HANDOVERS - handovers).0 {
            Move::Handover(params) => {
                let filter = params.map(|params| side.filter(params, handovers + 1));
                let filter = filter.as_ref().map(|filter| (filter.params(), filter.as_bits()));
                self.send(&Message::Handover {
                    size: side.size(),
                    estimate: outlook.only_theirs(),
                    filter,
                });
                Sent::Turn { handovers: handovers + 1 }
            }
            Move::Table { part_len, id_bits } => {
                self.send(&Message::Table(side.table(part_len, id_bits)));
                Sent::Table
            }
            Move::List { id_bits } => {
                self.send(&Message::List(side.list(id_bits)));
                Sent::List { is_opening: false }
            }
        };
        State::Waiting(side, sent)
    }

    fn answer_list<'a>(&mut self, side: Side<'a>, list: &Ids) -> State<'a> {
        let (finding, bits) = side.answer_list(list);
        self.send(&Message::AnswerToList(finding.check, list.ids.len() as u64, &bits));
        State::Waiting(side, Sent::Answer(finding))
    }

    fn confirm<'a>(&mut self, side: Side<'a>, finding: Finding, their_check: Sum) -> State<'a> {
        if finding.check != their_check {
            return self.retry(side);
        }
        self.send(&Message::Done);
        State::Done(side.finish(Some(finding)))
    }

    fn retry<'a>(&mut self, side: Side<'a>) -> State<'a> {
        next_try(side).map_or_else(State::Failed, |side| {
            let opening = side.opening();
            let sent = Sent::opening(&opening);
            self.send(&Message::Retry(opening));
            State::Waiting(side, sent)
        })
    }

    fn send(&mut self, message: &Message<'_>) {
        let (bytes, checksum) = message.encode(self.checksum);
        (self.reply, self.checksum) = (Some(bytes), checksum);
    }
}

fn next_try(mut side: Side<'_>) -> Result<Side<'_>, Error> {
    if side.failures + 1 == MAX_TRIES {
        return Err(Error::TooManyTries { max: MAX_TRIES });
    }
    side.try_again();
    Ok(side)
}
