//! The subcommands that run no trace.

use serde_json::{Value, json};

use crate::Project;

const ANNOTATED: &str = r#"
def @@Title(text: String)
@@Title("a \"quoted\" title")
@InstFunctionCallArg("open", 1 + 1)
in flags: Events[Int]
@Violation
out flags > 0 as set
"#;

#[test]
fn check_lists_the_streams_or_the_errors() {
    Project::new(ANNOTATED)
        .run("check spec.tessla", "")
        .is(0, "in flags: Events[Int]\nout set: Events[Bool]  # violation\n");
    Project::new("out 1.0 + 2.0").run("check spec.tessla", "").is(2, "").says("spec.tessla:1:5");
}

#[test]
fn only_check_finds_a_cycle_that_no_output_needs() {
    let project = Project::new("in x: Events[Int]\ndef a: Events[Int] = a + x\nout x");
    project.run("check spec.tessla", "").is(2, "").says("`a` depends on itself");
    project.run("spec.tessla", "1: x = 1").is(0, "1: x = 1\n");
}

#[test]
fn compile_core_lists_streams_and_prints_the_graph() {
    let project = Project::new(ANNOTATED);
    project.run("compile-core spec.tessla --list-in-streams", "").is(0, "flags\n");
    project.run("compile-core spec.tessla --list-out-streams", "").is(0, "set\n");
    let graph = "def s0: Events[Int] = input(flags)\ndef s1: Events[Bool] = slift(s0, f0)\nout s1 as set\n\n\
                 def f0(p0: Int): Bool = {\n  def t2 = gt(p0, 0)\n  t2\n}\n";
    project.run("compile-core -c spec.tessla", "").is(0, graph);
}

#[test]
fn annotations_are_exported_with_their_values_as_strings() {
    let project = Project::new(ANNOTATED);
    let path = project.write("out.json", "");
    project.run("compile-core spec.tessla -a out.json", "").is(0, "");
    let arguments = json!({"name": {"type": "String", "value": "open"}, "index": {"type": "Int", "value": "2"}});
    let expected = json!({
        "global": [{"name": "Title", "args": {"text": {"type": "String", "value": "a \"quoted\" title"}}}],
        "inputs": [{"name": "flags", "type": "Events[Int]", "annotations": [{"name": "InstFunctionCallArg", "args": arguments}]}],
        "outputs": [{"name": "set", "type": "Events[Bool]", "annotations": [{"name": "Violation", "args": {}}]}],
    });
    assert_eq!(serde_json::from_slice::<Value>(&std::fs::read(path).unwrap()).unwrap(), expected);
}

#[test]
fn the_manual_page_and_the_completions_know_the_flags() {
    assert!(Project::new("").run("man", "").stdout.contains(r"fail\-on"));
    assert!(Project::new("").run("completions bash", "").stdout.contains("--fail-on"));
}

#[test]
fn a_second_input_is_refused_as_that() {
    Project::new("out 1").run("spec.tessla a.log b.log", "").is(2, "").says("one input, and 'b.log' is a second");
}
