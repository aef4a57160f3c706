//! What a run does for a ROS node: it gives each message a time of its own, and tells the observer.

use tessla_formats::records::{Content, Record};
use tessla_formats::time::{Stamp, Timescale};
use tessla_ir::Timestamp;
use tessla_ir::batch::Batch;

use super::Run;

impl Run<'_> {
    /// The time at which a message counts. It is never late and never a tie, so its replay needs no rule for either.
    pub(super) fn settle_arrival(&mut self, record: &Record, content: Content, batch: &Batch) -> Stamp {
        let (Some(order), Stamp::Instant(instant), Content::Events(events)) = (&self.order, record.stamp, content)
        else {
            return record.stamp;
        };
        let (timescale @ Timescale::Calendar(tick), Some(observer)) =
            (order.rules.timescale, &mut self.monitors.output.observer)
        else {
            return record.stamp;
        };
        let time = (instant / tick).max(order.now).max(order.last().saturating_add(1));
        observer.inputs(timescale, time, events, batch);
        Stamp::Instant(time.saturating_mul(tick))
    }

    /// Tells the observer that no more events will come at `time`.
    pub(super) fn show_passing(&mut self, time: Timestamp) {
        let output = &mut self.monitors.output;
        if let Some(observer) = &mut output.observer {
            observer.inputs(output.timescale, time, &[], &self.scratch);
        }
    }
}
