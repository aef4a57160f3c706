//! `tessla-rs lsp`

use tessla_compiler::{Diagnostic, Growth, Options};
use tessla_ir::ConfigError;
use tessla_ir::graph::Graph;
use tessla_lsp::Setup;
use tessla_run::{Console, check_annotations};

use crate::Status;
use crate::specification::Language;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    language: Language,
    /// Some editors always pass this
    #[arg(long, hide = true)]
    stdio: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Status> {
    let library_folder =
        tessla_standalone::cache().ok().map(|cache| cache.join(concat!("library-", env!("CARGO_PKG_VERSION"))));
    let options = Options { assumes_nanoseconds: true, ..arguments.language.options() };
    match tessla_lsp::serve(Setup { options, check, library_folder }) {
        Ok(true) => Ok(()),
        // The protocol asks for this status if `shutdown` has not come.
        Ok(false) => Err(Status::Violation),
        Err(error) => {
            Err(Console::new(false).fail(Status::RunFailed, &format!("cannot talk to the editor: {error}"), None))
        }
    }
}

/// What `tessla-rs check` finds in a graph.
fn check(graph: &Graph) -> Vec<Diagnostic> {
    let errors = [tessla_ros::Interface::new(graph).err(), check_annotations(graph).err()];
    let errors = errors
        .into_iter()
        .flatten()
        .map(|ConfigError { message, site, help }| Diagnostic::from_parts(message, site, help));
    errors.chain(tessla_compiler::growth(graph).iter().filter_map(Growth::warning)).collect()
}
