//! A monitor between two asynchronous streams.

use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_core::Stream;

use crate::{Error, Event, Monitor, Timestamp, Value};

/// After this many inputs without an output, the task lets others run.
const MOST_SILENT_INPUTS: usize = 1024;

/// An item of the stream that [`Monitor::watch`] takes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Input {
    /// For [`Monitor::push`].
    Events(Timestamp, Vec<(String, Value)>),
    /// For [`Monitor::advance`].
    Advance(Timestamp),
}

/// The asynchronous stream of a monitor's outputs.
#[must_use = "a stream does nothing unless it is polled"]
pub struct Outputs<S> {
    monitor: Monitor,
    /// `None` once it has ended, or the monitor has failed.
    inputs: Option<Pin<Box<S>>>,
    ready: VecDeque<Result<Event, Error>>,
}

impl Input {
    /// A timestamp with one event.
    pub fn event(time: Timestamp, input: &str, value: impl Into<Value>) -> Input {
        Input::Events(time, vec![(input.to_owned(), value.into())])
    }
}

impl Monitor {
    /// Turns an asynchronous stream of inputs, such as one of tokio, into that of the outputs.
    ///
    /// An input that is refused gives an error, and the stream goes on. It ends with the inputs, or with
    /// [`Error::Failed`] after the events before that. For timers to fire in silence, merge in an interval that gives
    /// [`Input::Advance`].
    ///
    /// ```
    /// use tessla_rs::{Input, Specification};
    /// use tokio_stream::StreamExt;
    ///
    /// # tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
    /// let specification = Specification::compile("in beat: Events[Unit]; out Expect.heartbeat(beat, 10) as dead")?;
    /// let inputs = tokio_stream::iter([Input::event(5, "beat", ()), Input::Advance(20)]);
    /// let alarm = specification.monitor().watch(inputs).next().await.unwrap()?;
    /// assert_eq!(alarm.time, 15);
    /// # Ok::<(), tessla_rs::Error>(()) }).unwrap();
    /// ```
    pub fn watch<S: Stream<Item = Input>>(self, inputs: S) -> Outputs<S> {
        Outputs { monitor: self, inputs: Some(Box::pin(inputs)), ready: VecDeque::new() }
    }
}

impl<S> Outputs<S> {
    /// The monitor, for a snapshot. It has taken whole inputs, so not all its outputs may have been polled yet.
    pub fn monitor(&mut self) -> &mut Monitor {
        &mut self.monitor
    }

    fn take(&mut self, input: Input) {
        let outcome = match input {
            Input::Events(time, events) => self.monitor.push(time, events),
            Input::Advance(time) => self.monitor.advance(time),
        };
        match outcome {
            Ok(events) => self.ready.extend(events.into_iter().map(Ok)),
            Err(mut error) => {
                if let Error::Failed { events, .. } = &mut error {
                    self.ready.extend(events.drain(..).map(Ok));
                    self.inputs = None;
                }
                self.ready.push_back(Err(error));
            }
        }
    }
}

impl<S: Stream<Item = Input>> Stream for Outputs<S> {
    type Item = Result<Event, Error>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let outputs = self.get_mut();
        for _ in 0..MOST_SILENT_INPUTS {
            let (true, Some(inputs)) = (outputs.ready.is_empty(), &mut outputs.inputs) else {
                return Poll::Ready(outputs.ready.pop_front());
            };
            match ready!(inputs.as_mut().poll_next(context)) {
                Some(input) => outputs.take(input),
                None => outputs.inputs = None,
            }
        }
        context.waker().wake_by_ref();
        Poll::Pending
    }
}
