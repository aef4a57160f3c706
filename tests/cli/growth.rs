//! What `check` says of streams that can grow.

use crate::Project;

const INPUTS: &str = "in x: Events[Int]\nin y: Events[Int]\nin s: Events[String]\n";

/// The names in warnings, and those in the notes below the list of streams.
fn growing(statements: &str) -> (Vec<String>, Vec<String>) {
    let outcome = Project::new(&format!("{INPUTS}{statements}")).run("check spec.tessla", "");
    assert_eq!(outcome.status, 0, "{statements}\n{}", outcome.stderr);
    let names = |text: &str, start: &str| {
        text.lines().filter_map(|line| Some(line.strip_prefix(start)?.split_once('`')?.0.to_owned())).collect()
    };
    (names(&outcome.stderr, "warning: `"), names(&outcome.stdout, "# `"))
}

#[test]
fn check_warns_of_what_only_grows_and_notes_what_shrinks_too() {
    let specification = "in x: Events[Int]\ndef seen = Set.collect(x)\nout Set.size(seen) > 9 as many
out Set.collectWithRemove(x, -x) as open";
    let listing = "in x: Events[Int]\nout many: Events[Bool]\nout open: Events[Set[Int]]\n\
                   # `open` remembers a set that is bounded only by its removals, resets or size tests\n";
    Project::new(specification)
        .run("check spec.tessla", "")
        .is(0, listing)
        .says("warning: `seen` can grow without bound\n --> spec.tessla:2:12")
        .says("this remembers a set that is only added to");
    Project::new(specification).run("spec.tessla", "").is_quiet();
}

#[test]
fn a_container_that_is_only_added_to_gets_a_warning() {
    for statements in [
        "out Map.collectCount(s) as it",
        "out Map.counting(x) as it",
        "def it = Set.size(Set.collect(x))\nout it + 1",
        "out reduce(s, String.concat) as it",
        "out fold(x, \"\", (text, n) => \"$text,$n\") as it",
        "def old = last(it, x)\ndef it: Events[List[Int]] = merge(List.append(old, x), List.empty[Int])\nout it",
        "def it: Events[List[Int]] = default(filter(List.prepend(x, last(it, x)), y > 0), List.empty[Int])\nout it",
        "out fold(s, Set.empty[String], (all, line) => List.fold(String.split(line, \" \"), all, Set.add)) as it",
        "out fold(x, List.empty[Int], (l, n) => if List.isEmpty(l) || n > 0 then List.append(l, n) else l) as it",
        "out fold(x, List.empty[Int], (l, n) => List.append(List.map(l, (m) => m + 1), n)) as it",
        "out fold(x, List.append(List.empty, 1), (l, _) => List.fold(l, l, List.append)) as it",
        "out fold(x, Map.empty[Bool, List[Int]], (m, n) =>
           Map.add(m, n > 0, List.append(Map.getOrElse(m, n > 0, List.empty), n))) as it",
        "out fold(x, {a = List.empty[Int], b = Set.empty[Int]}, (r, n) =>
           {a = List.tail(List.append(r.a, n)), b = Set.add(r.b, n)}) as it",
        "out fold(x, Set.empty[Int], (all, n) =>
           (if n > 0 then (t: Set[Int]) => Set.add(t, n) else (t: Set[Int]) => all)(all)) as it",
    ] {
        assert_eq!(growing(statements), (vec!["it".to_owned()], vec![]), "{statements}");
    }
}

#[test]
fn a_container_that_is_also_emptied_or_measured_gets_a_note() {
    for statements in [
        "out fold(x, List.empty[Int], (l, n) => if n == 0 then List.empty[Int] else List.append(l, n)) as it",
        "out fold(x, List.empty[Int], (l, n) => if List.size(l) < 9 then List.append(l, n) else l) as it",
        "out fold(x, List.empty[Int], (l, n) => List.filter(List.append(l, n), (m) => m > n - 9)) as it",
        "def it: Events[Set[Int]] = default(merge(const(Set.empty[Int], y), Set.add(last(it, x), x)), Set.empty[Int])
         out it",
        "def old = last(it, x)
         def it: Events[Set[Int]] = default(if Set.size(old) < 9 then Set.add(old, x) else old, Set.empty[Int])
         out it",
    ] {
        assert_eq!(growing(statements), (vec![], vec!["it".to_owned()]), "{statements}");
    }
}

#[test]
fn nothing_is_said_of_what_is_bounded_or_never_runs() {
    for statements in [
        "out count(x)\nout sum(x)\nout prev(s)\nout pure(String.concat(s, prev(s)))",
        "out Window.count(s, 9)\nout Window.sum(x, 9)\nout Window.max(x, 9)",
        "out Expect.within(x, y, 9)\nout Expect.withinById(s, prev(s), 9)",
        "out Set.collect(x > 0)",
        "out fold(x, Map.empty[Int, Int], (m, n) => Map.inc(m, n % 8))",
        "out fold(x, Map.empty[String, Int], (m, n) => Map.add(m, \"newest\", n))",
        "out fold(x, List.append(List.empty, 0), (l, n) => List.set(List.map(l, (m) => m + n), 0, n))",
        "out fold(s, {kept = \"\", shown = \"\"}, (r, line) => {kept = line, shown = String.concat(r.kept, line)})",
        "def unused = Set.collect(x)\nout x",
    ] {
        assert_eq!(growing(statements), (vec![], vec![]), "{statements}");
    }
}
