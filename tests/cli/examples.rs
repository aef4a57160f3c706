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

/// Each `console` block runs on the specification in the block before it.
#[test]
fn the_guide_to_logs_shows_what_its_commands_print() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let guide = read_to_string(root.join("docs/logs.md")).unwrap();
    let blocks: Vec<&str> = guide.split("```").skip(1).step_by(2).collect();
    let runs = blocks.windows(2).filter_map(|pair| Some((pair[0], pair[1].strip_prefix("console\n$ tessla-rs ")?)));
    let check = |(specification, run): &(&str, &str)| {
        let (project, (command, output)) = (Project::new(""), run.split_once('\n').unwrap());
        std::fs::create_dir(project.path("specs")).unwrap();
        project.write("specs/ssh.log", read_to_string(root.join("specs/ssh.log")).unwrap());
        project.write("ssh.tessla", specification);
        assert_eq!(project.run(command, "").stdout, output);
    };
    assert_eq!(runs.inspect(check).count(), 2);
}
