//! Watches a tokio task that stops beating, on the real clock.
//!
//!     cargo run --example watchdog

use std::time::{Duration, Instant};

use tessla_rs::{Error, Input, Options};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::{IntervalStream, ReceiverStream};

const SPECIFICATION: &str = "in beat: Events[Unit]; out Expect.heartbeat(beat, 300ms) as stalled";

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let (beats, received) = tokio::sync::mpsc::channel(16);
    tokio::spawn(async move {
        for _ in 0..5 {
            tokio::time::sleep(Duration::from_millis(100)).await;
            beats.send(()).await.expect("the monitor outlives this task");
        }
    });

    let beats = ReceiverStream::new(received).map(|()| true);
    let ticks = IntervalStream::new(tokio::time::interval(Duration::from_millis(10))).map(|_| false);
    // Stamped after the merge, the times are in order, and no two are the same.
    let (start, mut now) = (Instant::now(), 0);
    let inputs = beats.merge(ticks).map(|is_beat| {
        now = (start.elapsed().as_micros() as i64).max(now + 1);
        if is_beat { Input::event(now, "beat", ()) } else { Input::Advance(now) }
    });

    let mut outputs = Options::default().base_time("1us").compile(SPECIFICATION)?.monitor().watch(inputs);
    if let Some(event) = outputs.next().await.transpose()? {
        println!("{} after {} ms", event.stream, event.time / 1000);
    }
    Ok(())
}
