//! Nets, and event logs.

use std::io::{self, Cursor};
use std::sync::LazyLock;

use tessla_nets::formats::{self, Format};
use tessla_nets::logs::{self, Fields};
use tessla_nets::replay::{Replay, Style};
use tessla_nets::{Net, Problem};

fn read(data: &[u8]) -> Result<Net, Problem> {
    formats::read(Box::new(Cursor::new(data.to_vec())), &mut Vec::new())
}

/// What is read can be written, and read again.
pub(crate) fn net(data: &[u8]) {
    if let Ok(net) = read(data)
        && let Ok(text) = formats::write(&net, Format::Pnml, &mut Vec::new())
    {
        let again = read(text.as_bytes()).expect("it is our own PNML");
        assert_eq!((again.places.len(), again.transitions.len()), (net.places.len(), net.transitions.len()));
    }
}

pub(crate) fn event_log(data: &[u8]) {
    static NET: LazyLock<Net> =
        LazyLock::new(|| read(include_bytes!("../specs/nets/orders.pnml")).expect("it is good"));
    let fields = Fields { case: "case:concept:name".to_owned(), activity: vec!["concept:name".to_owned()] };
    let mut output = io::sink();
    let mut replay = Replay::new(&NET, 1000, Style::JsonLines, &mut output).expect("the net suits");
    let outcome = logs::read(Box::new(Cursor::new(data.to_vec())), None, &fields, &mut replay, &mut Vec::new());
    replay.finish(outcome.is_ok());
}
