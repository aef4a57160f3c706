//! What a state file says of the source and the sinks. The engine's state follows it.

use tessla_connect::Cursor;
use tessla_engine::state::{Damage, Reader, Writer};
use tessla_formats::records::Layout;
use tessla_formats::time::Spelling;

const SPELLINGS: [Spelling; 3] = [Spelling::Ticks, Spelling::Seconds, Spelling::Dates];
/// The name of a run's only source.
const INPUT: &str = "input";

pub(crate) struct Progress {
    /// Each sink's name, and how far it has been written.
    pub(crate) sinks: Vec<(String, Cursor)>,
    pub(crate) source: SourceProgress,
    /// Those that no exit status has told of yet.
    pub(crate) violations: u64,
}

/// How far a source has been evaluated.
#[derive(Clone, Default)]
pub(crate) struct SourceProgress {
    pub(crate) cursor: Cursor,
    /// Those of the current file, before the cursor.
    pub(crate) lines: u64,
    pub(crate) layout: Layout,
}

impl Progress {
    pub(super) fn write(&self, out: &mut Writer) {
        out.slice(&self.sinks, |out, (name, cursor)| {
            out.text(name);
            out.bytes(&cursor.0);
        });
        out.slice(std::slice::from_ref(&self.source), |out, SourceProgress { cursor, lines, layout }| {
            out.text(INPUT);
            out.bytes(&cursor.0);
            out.natural(*lines);
            out.option(layout.header.as_deref(), Writer::text);
            out.option(SPELLINGS.iter().position(|known| Some(*known) == layout.spelling), Writer::count);
        });
        out.natural(self.violations);
    }

    pub(super) fn read(input: &mut Reader, version: u32) -> Result<Progress, Damage> {
        if version == 1 {
            return Progress::read_version_1(input);
        }
        let sinks = input.all(|input| Ok((input.text()?.to_owned(), Cursor(input.bytes()?.to_vec()))))?;
        if input.count()? != 1 || input.text()? != INPUT {
            return Err(Damage);
        }
        let cursor = Cursor(input.bytes()?.to_vec());
        let source = SourceProgress { cursor, lines: input.bounded()?, layout: read_layout(input)? };
        Ok(Progress { sinks, source, violations: input.bounded()? })
    }

    /// That had the fields of one output file and one input file, which now make up their cursors.
    fn read_version_1(input: &mut Reader) -> Result<Progress, Damage> {
        let mut output = Writer::new(Vec::new());
        output.text(input.text()?);
        output.natural(input.natural()?);
        let violations = input.bounded()?;

        // The path, the file's identity and the offset; the lines; the first and the last bytes.
        let mut file = Writer::new(Vec::new());
        file.text(input.text()?);
        file.option(input.option(Reader::natural)?, Writer::natural);
        file.natural(input.natural()?);
        let lines = input.bounded()?;
        file.bytes(input.bytes()?);
        file.bytes(input.bytes()?);

        let source = SourceProgress { cursor: Cursor(file.finish()), lines, layout: read_layout(input)? };
        Ok(Progress { sinks: vec![("output".to_owned(), Cursor(output.finish()))], source, violations })
    }
}

fn read_layout(input: &mut Reader) -> Result<Layout, Damage> {
    let header = input.option(Reader::text)?.map(str::to_owned);
    let spelling = input.option(|input| Ok(SPELLINGS[input.index(SPELLINGS.len())?]))?;
    Ok(Layout { header, spelling })
}
