//! Warnings about input that can be read, but was likely meant otherwise.

use std::ops::Range;

use tessla_formats::records::{Format, Record};
use tessla_formats::time::{Stamp, has_clock};
use tessla_formats::{BadLine, Chunk};

use super::Run;
use crate::Notice;

/// So many records without a time are searched for one that was not recognised.
pub(super) const MOST_LOOKS: u32 = 100;
/// The days from 1900 to the years 2009 to 2036, if they are taken for seconds.
const SERIAL_DATES: Range<i64> = 40_000_000_000_000..50_000_000_000_000;

impl Run<'_> {
    /// If only a banner has a time that is recognised, the whole log would happen at that time.
    #[cold]
    pub(super) fn look_for_unread_time(&mut self, index: u64, chunk: &Chunk) {
        let Some(looks_left) = self.looks_left.checked_sub(1) else { return };
        let text = chunk.line((index - self.position.lines) as usize).filter(|text| has_clock(text));
        self.looks_left = if text.is_some() { 0 } else { looks_left };
        let Some(text) = text else { return };
        let title = "no time is recognised in this record, so it takes that of the one before";
        let help = "if it has its own, `--time` and `--time-format` say where and in which form";
        let line = BadLine::new(index, text, String::new());
        let line = Some((self.input.name.clone(), line));
        self.monitors.notices.show(Notice { line, ..Notice::new(title, Some(help)) });
    }

    /// A spreadsheet saves a date that has lost its format as a number of days.
    pub(super) fn look_for_serial_dates(&self, first_records: &[Record]) {
        let reading = &self.settings.reading;
        let first = first_records.iter().map(|record| record.stamp).find(|stamp| *stamp != Stamp::Missing);
        if let (Format::Csv, None, Some(Stamp::Seconds(time))) = (reading.format, &reading.time_format, first)
            && SERIAL_DATES.contains(&time)
        {
            let title = "the times are read as seconds, but may be the days that a spreadsheet counts";
            let help = "save their column as dates, or confirm the seconds with `--time-format unix`";
            self.monitors.notices.show(Notice::new(title, Some(help)));
        }
    }

    /// A run that does not follow its file cannot tell a last line without a line break from half a line.
    pub(super) fn look_for_split_line(&self, chunk: &Chunk) {
        if self.position.is_inside_line(chunk) {
            let (input, line) = (&self.input.name, self.position.lines);
            let title =
                format!("{input}:{line}: the run before read this line half-written, and its rest counts as a line");
            self.monitors.notices.show(Notice::new(title, Some("`--follow` takes a line only when it is complete")));
        }
    }
}
