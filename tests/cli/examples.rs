//! Each example in `specs/` gives the events that are stored beside it.

use std::fs::read_to_string;
use std::path::Path;

use crate::Project;

#[test]
fn the_examples_give_their_expected_events() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("specs");
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let examples: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "tessla")).collect();
    assert!(examples.len() >= 5);
    for path in examples {
        let text = read_to_string(&path).unwrap();
        // Each says how to run it.
        let command = text.lines().find_map(|line| line.strip_prefix("#   tessla-rs ")).unwrap();
        for engine in ["native", "interpreter"] {
            let output = Project::new("")
                .command(&format!("{command} --engine {engine}"))
                .current_dir(folder.join(".."))
                .output()
                .unwrap();
            assert_eq!(
                String::from_utf8(output.stdout).unwrap(),
                read_to_string(path.with_extension("expected")).unwrap(),
                "{command}"
            );
            let messages = String::from_utf8(output.stderr).unwrap();
            let mut titles = messages.lines().filter(|line| !line.starts_with(' '));
            assert!(titles.all(|title| title.contains("is still pending")), "{command}: {messages}");
        }
    }
}
