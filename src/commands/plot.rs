//! `tessla-rs plot SPEC [INPUT] -o FILE`

use clap::Arg;
use tessla_compiler::Probes;
use tessla_driver::Console;
use tessla_plot::{Choice, Format, Recorder};

use super::run;
use crate::Status;

const EXIT_STATUSES: &str = "\
Exit status:
  0  the picture was made, with or without violations
  2  wrong usage, or the specification does not load
  3  bad record or run-time error; the picture shows what came before";

#[derive(clap::Args)]
#[group(id = "plotting")]
#[command(mut_args = adapt, after_help = EXIT_STATUSES)]
pub(crate) struct Arguments {
    #[command(flatten)]
    run: run::Arguments,
    /// Draw this named stream too; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = "Picture")]
    show: Vec<String>,
    /// Start at this time, or a span like +5min after the first input
    #[arg(long, value_name = "TIME", help_heading = "Picture")]
    from: Option<String>,
    /// End at this time, or a span like +30s after the start
    #[arg(long, value_name = "TIME", help_heading = "Picture")]
    to: Option<String>,
    /// Draw the monitor of this key [default: the first with a violation, else the first]
    #[arg(long, value_name = "KEY", help_heading = "Picture")]
    for_key: Option<String>,
    /// The width of an SVG picture
    #[arg(long, value_name = "PIXELS", default_value_t = 1000, help_heading = "Picture")]
    #[arg(value_parser = clap::value_parser!(u16).range(500..=20_000))]
    width: u16,
}

fn adapt(option: Arg) -> Arg {
    match option.get_id().as_str() {
        "output" => option.required(true).help_heading("Picture").help("FILE.svg, or FILE.html with zoom and pan"),
        "output_format" | "state" | "explain" => option.hide(true),
        _ => option,
    }
}

pub(crate) fn run(Arguments { run, show, from, to, for_key, width }: &Arguments) -> Result<(), Status> {
    let (options, refuse) = (&run.options.run, |title| Err(Console::new(false).fail(Status::Unusable, title, None)));
    let ending =
        options.output().and_then(|path| path.extension()).map(|ending| ending.to_string_lossy().to_lowercase());
    let format = match ending.as_deref() {
        _ if run.options.explain => return refuse("a picture has no place for `--explain`; `--show` adds a stream"),
        Some("svg") => Format::Svg(*width),
        Some("html" | "htm") => Format::Html,
        _ => return refuse("the name of the picture must end with `.svg` or `.html`"),
    };
    let (title, range) = (run.specification.path.display().to_string(), [from.clone(), to.clone()]);
    run.with_command(Probes::Shown(show.clone()), |command| {
        let mut recorder =
            Recorder::new(&command.specification.graph, Choice { format, title, range, key: for_key.clone() });
        let outcome = run::on_any_input(command, options, Some(&mut recorder));
        let help = Some("`--for-key` chooses a key");
        match (outcome, recorder.remark()) {
            (Err(status @ (Status::Unusable | Status::RunFailed)), _) => Err(status),
            (_, Err(title)) => Err(command.console.fail(Status::Unusable, &title, None)),
            (_, Ok(remark)) => {
                remark.iter().for_each(|title| command.console.warn(title, help));
                Ok(())
            }
        }
    })
}
