//! A run's progress in a state file.

use tessla_formats::records::Layout;
use tessla_formats::time::Spelling;

use super::Run;
use crate::input::Position;
use crate::output::Written;
use crate::state::{DAMAGED, Damage, Earlier, Reader, Writer, refuse};
use crate::{ConfigError, Ending};

const SPELLINGS: [Spelling; 3] = [Spelling::Ticks, Spelling::Seconds, Spelling::Dates];

/// Why a run cannot go on from a state file.
enum Obstacle {
    Damage,
    Options(Ending),
}

impl From<Damage> for Obstacle {
    fn from(_: Damage) -> Obstacle {
        Obstacle::Damage
    }
}

impl Run<'_> {
    /// Writes the events so far, and then the state that has led to them. A run that is not at its end leaves its
    /// violations to the next, in case it is killed before its exit status tells of them.
    pub(super) fn save(&mut self, is_end: bool) -> Result<(), Ending> {
        self.monitors.output.flush()?;
        let Some(state) = &mut self.state else { return Ok(()) };
        let written = self.monitors.output.sink.secure().map_err(Ending::Unwritable)?;
        let saved = state.save(|out| {
            out.text(&written.path);
            out.natural(written.length);
            out.natural(if is_end { 0 } else { self.monitors.output.violations });
            self.position.save(out);
            out.option(self.layout.header.as_deref(), Writer::text);
            out.option(SPELLINGS.iter().position(|known| Some(*known) == self.layout.spelling), Writer::count);
            out.option(self.order.as_ref(), |out, order| order.save(out));
            self.monitors.save(out);
        });
        self.has_changed = false;
        saved.map_err(|error| Ending::FileUnwritable(state.path().to_owned(), error))
    }

    /// Goes on from a state file, and gives how much output that stands for.
    pub(super) fn restore(&mut self, earlier: &Earlier) -> Result<Written, ConfigError> {
        self.monitors.fleet.be_patient();
        self.monitors.fleet.prepare();
        let path = self.settings.state.as_deref().unwrap_or("".as_ref());
        self.read_progress(&mut earlier.content()).map_err(|obstacle| match obstacle {
            Obstacle::Damage => refuse(path, DAMAGED),
            Obstacle::Options(Ending::Unusable(misfit)) => misfit,
            Obstacle::Options(_) => {
                ConfigError::new(format!("the times in {} are not of the kind that is asked for", path.display()), None)
            }
        })
    }

    fn read_progress(&mut self, input: &mut Reader) -> Result<Written, Obstacle> {
        let written = Written { path: input.text()?.to_owned(), length: input.natural()? };
        self.monitors.output.violations = input.bounded()?;
        self.position = Position::restore(input)?;
        let header = input.option(Reader::text)?.map(str::to_owned);
        let spelling = input.option(|input| Ok(SPELLINGS[input.index(SPELLINGS.len())?]))?;
        let counts_ticks = |spelling: Spelling| spelling == Spelling::Ticks;
        if self.layout.spelling.zip(spelling).is_some_and(|(asked, saved)| counts_ticks(asked) != counts_ticks(saved)) {
            return Err(Obstacle::Options(Ending::NeedsBaseTime));
        }
        self.layout = Layout { header, spelling: self.layout.spelling.or(spelling) };
        self.learn_timescale().map_err(Obstacle::Options)?;
        input.option(|input| self.order.as_mut().ok_or(Damage)?.restore(input, self.monitors.graph()))?;
        self.monitors.restore(input)?;
        if input.remaining() == 0 { Ok(written) } else { Err(Obstacle::Damage) }
    }
}
