//! The monitors in a state file.

use super::open::Open;
use super::{Member, Monitors};
use crate::state::{Damage, Reader, Writer};

impl Monitors<'_> {
    pub(crate) fn save(&mut self, out: &mut Writer) {
        out.signed(self.passed);
        out.natural(self.next_serial);
        out.count(self.keys.len());
        for id in self.keys.ids() {
            let member = &self.keys[id];
            out.bytes(self.keys.name(id));
            out.natural(member.serial);
            out.signed(member.last_record);
            out.option(member.open.as_deref(), |out, open| {
                out.signed(open.time);
                out.events(&open.events);
            });
            out.option(Some(member.now).filter(|now| *now >= 0), |out, now| {
                out.signed(now);
                out.snapshot(&self.fleet.snapshot(id as usize));
            });
        }
    }

    pub(crate) fn restore(&mut self, input: &mut Reader) -> Result<(), Damage> {
        (self.passed, self.next_serial) = (input.signed()?, input.bounded()?);
        for _ in 0..input.count()? {
            let (name, serial, last_record) = (input.bytes()?, input.natural()?, input.time()?);
            let open = input.option(|input| {
                let mut open = Box::new(Open::new(input.time()?, self.graph.inputs.len()));
                input.events(&self.graph.inputs)?.into_iter().for_each(|event| open.add(event));
                Ok(open)
            })?;
            let state = input.option(|input| Ok((input.time()?, input.snapshot(&self.graph)?)))?;
            if open.is_none() && state.is_none() || self.keys.touch(name).is_some() {
                return Err(Damage);
            }
            let id = self.keys.insert(name, Member { serial, last_record, open, ..Member::default() });
            if let Some((now, snapshot)) = state {
                (self.keys[id].now, self.keys[id].timer_due) = (now, self.fleet.restore(id as usize, snapshot));
            }
            self.enqueue(id);
        }
        Ok(())
    }
}
