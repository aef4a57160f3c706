//! Waits for input, and on a live one also for a deadline or a signal.

use std::io;
use std::time::Instant;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::sync::watch;

/// The status of a shell's job that was interrupted.
const ABORTED: i32 = 130;

pub(crate) enum Wake<T> {
    Input(T),
    Deadline,
    Signal,
}

pub(crate) enum Waiter {
    /// For a file, which never keeps a run waiting for long.
    Blocking,
    Attentive(Runtime, watch::Receiver<bool>),
}

impl Waiter {
    /// From here on, SIGINT and SIGTERM ask for the end. A second one ends the process, which helps
    /// when it is stuck on an output that nobody reads.
    pub(crate) fn attentive() -> io::Result<Waiter> {
        let listener = Builder::new_current_thread().enable_all().build()?;
        let ((sender, has_signal), mut signals) = (watch::channel(false), listener.block_on(async { Signals::new() })?);
        let listen = async move {
            signals.next().await;
            sender.send_replace(true);
            let first = Instant::now();
            // A terminal and a wrapper script may each pass on the same request.
            while first.elapsed().as_millis() < 500 {
                signals.next().await;
            }
            std::process::exit(ABORTED);
        };
        std::thread::Builder::new().name("signals".to_owned()).spawn(move || listener.block_on(listen))?;
        Ok(Waiter::Attentive(Builder::new_current_thread().enable_time().build()?, has_signal))
    }

    /// `None` if the input has been lost.
    pub(crate) fn wait<T>(&mut self, input: &mut UnboundedReceiver<T>, deadline: Option<Instant>) -> Option<Wake<T>> {
        let Waiter::Attentive(runtime, has_signal) = self else { return input.blocking_recv().map(Wake::Input) };
        let sleep = async {
            match deadline {
                Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
                None => std::future::pending().await,
            }
        };
        runtime.block_on(async {
            tokio::select! {
                biased;
                _ = has_signal.changed() => Some(Wake::Signal),
                item = input.recv() => item.map(Wake::Input),
                () = sleep => Some(Wake::Deadline),
            }
        })
    }
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> io::Result<Signals> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Signals([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn new() -> io::Result<Signals> {
        tokio::signal::windows::ctrl_c().map(Signals)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
