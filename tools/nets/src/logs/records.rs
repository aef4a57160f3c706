//! CSV and JSON lines, through the readers that monitors use: the case is the key, and the activity an input.

use tessla_formats::records::{Content, Format, Readers, Reading, RecordReader, Records, TimeSource};
use tessla_formats::{BadLine, Chunk, Chunks, Decoded};
use tessla_ir::Type;
use tessla_ir::graph::{NodeId, Stream};

use super::{FIELD_HELP, Failure, Fields};
use crate::Problem;
use crate::problem::quoted;
use crate::replay::Replay;

pub(super) fn read(
    text: Decoded,
    format: Format,
    fields: &Fields,
    replay: &mut Replay,
    warnings: &mut Vec<Problem>,
) -> Result<(), Failure> {
    let mut reader = reader(format, fields)?;
    let (mut chunks, mut chunk) = (Chunks::new(text, 0, reader.framing()), Chunk::default());
    let (mut records, mut lines) = (Records::default(), 0);
    loop {
        chunks.fill(&mut chunk).map_err(|error| Problem::unreadable(error).at(lines + 1))?;
        reader.read(&chunk, &mut records);
        feed(&records, &chunk, lines, fields, replay).map_err(|mut line| {
            let names_field = fields.activity.iter().chain([&fields.case]).any(|field| line.message.contains(field));
            if names_field && replay.tally().events == 0 {
                line.message += &format!("; {FIELD_HELP}");
            }
            Failure::Line(line)
        })?;
        lines += records.lines as u64;
        if !replay.flush() {
            return Err(Failure::OutputClosed);
        } else if chunk.is_empty() {
            break;
        }
    }
    warnings.extend(reader.seen().has_latin1.then(Problem::guessed_encoding));
    match replay.tally().events > 0 || format == Format::Csv {
        true => Ok(()),
        false => {
            let (case, activity) = (quoted(&fields.case), quoted(&fields.activity[0]));
            Err(Problem::new(format!("no line has {case} and {activity}")).help(FIELD_HELP).into())
        }
    }
}

fn reader(format: Format, fields: &Fields) -> Result<RecordReader, Problem> {
    let input =
        |name: &String| Stream { name: name.clone(), ty: Type::String, node: NodeId::new(0), annotations: vec![] };
    let reading = Reading {
        format,
        time: TimeSource::Arrival,
        time_format: None,
        key: Some(fields.case.clone()),
        decimal_mark: None,
        rejects_undeclared: false,
    };
    let inputs: Vec<Stream> = fields.activity.iter().map(input).collect();
    RecordReader::new(&inputs, &reading, Readers::ALL)
        .map_err(|misfit| Problem { help: misfit.help, ..Problem::new(misfit.message) })
}

/// `lines` have come before the chunk.
fn feed(records: &Records, chunk: &Chunk, lines: u64, fields: &Fields, replay: &mut Replay) -> Result<(), BadLine> {
    let (batch, mut joined) = (&records.batch, Vec::new());
    for (record, content) in records.iter() {
        let index = lines + u64::from(record.line);
        let (key, events) = match (content, record.key()) {
            (Content::Bad(line), _) => return Err(BadLine { index, ..line.clone() }),
            (Content::Events(events), Some(key)) => (key, events),
            _ => continue,
        };
        joined.clear();
        for (field, stream) in fields.activity.iter().zip(0..) {
            let Some(event) = events.iter().find(|event| event.stream == stream) else {
                let text = chunk.line(record.line as usize).unwrap_or_default();
                let message = format!("this record has no {} as its activity", quoted(field));
                return Err(BadLine::new(index, text, message));
            };
            joined.extend((stream > 0).then_some(b'+'));
            batch.with_text(event.payload, |part| joined.extend_from_slice(part));
        }
        batch.with_text(key, |case| replay.event(case, &joined, index + 1));
    }
    Ok(())
}
