//! What monitors have to do without a record, in the order of time: timers, open timestamps and expiry.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;

use tessla_ir::Timestamp;

use super::keys::KeyId;
use super::{Monitors, NEVER};
use crate::Ending;
use crate::notices::Kind;
use crate::rules::Rules;

impl Monitors<'_> {
    /// Does all that is due before `time`.
    #[inline]
    pub(crate) fn advance(&mut self, time: u64, rules: &Rules) -> Result<(), Ending> {
        let queued = self.queue.peek().map_or(NEVER, |Reverse((due, ..))| *due);
        if queued.min(self.next_expiry(rules)) < time { self.work_until(time, rules) } else { Ok(()) }
    }

    fn work_until(&mut self, time: u64, rules: &Rules) -> Result<(), Ending> {
        loop {
            let (next, expiry) = (self.next_turn(), self.next_expiry(rules));
            match (next, self.keys.oldest()) {
                (Some((due, id)), _) if due < time && due <= expiry => {
                    self.take_turn(id)?;
                    self.enqueue(id);
                }
                (_, Some(oldest)) if expiry < time => self.drop_key(oldest, Kind::Expired)?,
                _ => return Ok(()),
            }
        }
    }

    /// Does all that is due up to and at `time`, after which no event may come at that time.
    pub(crate) fn pass(&mut self, time: Timestamp, rules: &Rules) -> Result<(), Ending> {
        self.passed = self.passed.max(time);
        self.advance(time as u64 + 1, rules)
    }

    /// Evaluates the timestamps that still wait for events.
    pub(crate) fn close_all(&mut self) -> Result<(), Ending> {
        let open = |id: KeyId| Some((self.keys[id].open.as_ref()?.time, self.keys[id].serial, id));
        let mut all: Vec<_> = self.keys.ids().filter_map(open).collect();
        all.sort_unstable();
        all.into_iter().try_for_each(|(.., id)| self.close(id))
    }

    pub(super) fn close(&mut self, id: KeyId) -> Result<(), Ending> {
        let end = self.keys[id].open.as_ref().map_or(0, |open| open.time as u64 + 1);
        self.catch_up(id, end).map(|()| self.enqueue(id))
    }

    /// The earliest time at which something is due without a record.
    pub(crate) fn next_due(&mut self, rules: &Rules) -> u64 {
        self.next_turn().map_or(NEVER, |(due, _)| due).min(self.next_expiry(rules))
    }

    #[inline]
    fn next_expiry(&self, rules: &Rules) -> u64 {
        let oldest = rules.key_ttl.zip(self.keys.oldest().filter(|_| self.is_keyed));
        oldest.map_or(NEVER, |(ttl, id)| self.keys[id].last_record as u64 + ttl as u64)
    }

    /// Corrects the queue until its first entry is true, and gives that.
    fn next_turn(&mut self) -> Option<(u64, KeyId)> {
        loop {
            let mut first = self.queue.peek_mut()?;
            let (Reverse((due, serial, id)), member) = (*first, &mut self.keys[first.0.2]);
            let is_current = (member.queued, member.serial) == (due, serial);
            if is_current && member.due() == due {
                return Some((due, id));
            } else if is_current {
                member.queued = member.due();
            }
            match is_current && member.queued != NEVER {
                true => first.0.0 = member.queued,
                false => _ = PeekMut::pop(first),
            }
        }
    }

    #[inline]
    pub(super) fn enqueue(&mut self, id: KeyId) {
        let member = &mut self.keys[id];
        if member.due() < member.queued {
            member.queued = member.due();
            self.queue.push(Reverse((member.queued, member.serial, id)));
            if self.queue.len() > 2 * self.keys.len() + 64 {
                let entry = |id: KeyId| Reverse((self.keys[id].queued, self.keys[id].serial, id));
                self.queue = self.keys.ids().map(entry).filter(|entry| entry.0.0 != NEVER).collect();
            }
        }
    }

    /// Does what one monitor has due before `time`.
    #[inline]
    pub(super) fn catch_up(&mut self, id: KeyId, time: u64) -> Result<(), Ending> {
        while self.keys[id].due() < time {
            self.take_turn(id)?;
        }
        Ok(())
    }
}
