//! Unusual inputs, each beside the usual one that it should not be much slower than.

use crate::inputs::{
    Dates, FAILED_PASSWORD, Input, MemberOrder, csv, json, message_log, message_patterns, ssh_log, ssh_specification,
    trace, wide_json,
};

pub(crate) struct Twins {
    /// What chooses this row on the command line.
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    pub(crate) unusual: Input,
    pub(crate) usual: Input,
}

pub(crate) fn all() -> Vec<Twins> {
    [json_twins(), pattern_twins(), log_twins(), csv_twins(), trace_twins()].into_iter().flatten().collect()
}

fn twins(name: &'static str, description: &'static str, unusual: Input, usual: Input) -> Twins {
    Twins { name, description, unusual, usual }
}

fn usual_log() -> Input {
    ssh_log(Dates::Rfc3339, "administrator")
}

/// Ten times the members make a record ten times as long, so a cost in proportion to them shows as a ratio of 1.
fn json_twins() -> Vec<Twins> {
    use MemberOrder::{Changing, Fixed};
    const TEXT: &str = "request completed for the cart";
    let usual = || json(TEXT, Fixed);
    let escapes = json(r#"request \"GET\"\n\tC:\\caf\u00e9"#, Fixed);
    vec![
        twins("json-order", "Members in changing order / in fixed order", json(TEXT, Changing), usual()),
        twins("json-escapes", "Strings with escapes / without", escapes, usual()),
        twins("json-unicode", "Non-ASCII strings / ASCII", json("Größe geändert, 完了しました", Fixed), usual()),
        twins("json-members", "1,000 wanted members / 3", wide_json(1000, Fixed), usual()),
        twins("json-members-x10", "1,000 wanted members / 100", wide_json(1000, Fixed), wide_json(100, Fixed)),
        twins("json-order-x10", "The same, in changing order", wide_json(1000, Changing), wide_json(100, Changing)),
        twins("json-gzip", "Gzipped / plain", usual().gzipped(), usual()),
    ]
}

fn pattern_twins() -> Vec<Twins> {
    // Each of these finds the same lines and values as the usual pattern.
    let with_pattern = |pattern: &str| usual_log().with_specification(ssh_specification(pattern));
    let alternation = with_pattern(r"(?:Failed|Rejected|Bad) (?:password|token) for .* from (?<value>\S+) port");
    let any_case = with_pattern(&format!("(?i){FAILED_PASSWORD}"));
    let class_first = with_pattern(r"\w+ password for .* from (?<value>\S+) port");
    let only_classes = with_pattern(r"[A-Z]\w{5}\s\w{8}\s.*\s(?<value>[\d.]+)\s\w+\s\d+\s\w+$");
    // Without diagnostics, as each input that never occurs would get a warning.
    let mostly_unmatched = usual_log()
        .with_specification(ssh_specification(FAILED_PASSWORD) + &message_patterns(99))
        .with_options(&["--no-diagnostics"]);
    vec![
        twins("pattern-alternation", "Alternations / a leading literal", alternation, usual_log()),
        twins("pattern-case", "`(?i)` / exact case", any_case, usual_log()),
        twins("pattern-class", "A leading class / a leading literal", class_first, usual_log()),
        twins("pattern-no-literal", "No literal at all / a leading literal", only_classes, usual_log()),
        twins("pattern-100", "100 patterns that all occur / 1 of them", message_log(100), message_log(1)),
        twins("pattern-100-unmatched", "100 patterns, of which 1 occurs / that one", mostly_unmatched, usual_log()),
        twins("pattern-x10", "100 patterns / 10 of them", message_log(100), message_log(10)),
    ]
}

fn log_twins() -> Vec<Twins> {
    vec![
        twins("log-unicode", "Non-ASCII lines / ASCII", ssh_log(Dates::Rfc3339, "jürgen-山田"), usual_log()),
        twins("log-syslog", "Syslog dates / RFC 3339", ssh_log(Dates::Syslog, "administrator"), usual_log()),
        twins("log-gzip", "Gzipped / plain", usual_log().gzipped(), usual_log()),
    ]
}

fn csv_twins() -> Vec<Twins> {
    let usual = || csv(1000, "");
    let keyed = |keys| csv(keys, "").with_options(&["--key", "sensor"]);
    let with_lateness = || usual().with_options(&["--lateness", "1s"]);
    let keyed_shuffled = usual().with_options(&["--key", "sensor", "--lateness", "1s"]).shuffled();
    vec![
        twins("csv-quoted", "Every cell quoted / none", csv(1000, "\""), usual()),
        twins("csv-lateness", "`--lateness` on ordered rows / without", with_lateness(), usual()),
        twins("csv-shuffled", "`--lateness` on shuffled rows / ordered", with_lateness().shuffled(), usual()),
        twins("csv-shuffled-keys", "The same, both with 1,000 keys", keyed_shuffled, keyed(1000)),
        twins("csv-keys", "1,000 keys / no `--key`", keyed(1000), usual()),
        twins("csv-keys-x10", "10,000 keys / 1,000", keyed(10_000), keyed(1000)),
        twins("csv-keys-x10-large", "100,000 keys / 10,000", keyed(100_000), keyed(10_000)),
        twins("csv-gzip", "Gzipped / plain", usual().gzipped(), usual()),
    ]
}

fn trace_twins() -> Vec<Twins> {
    let with_lateness = || trace().with_options(&["--lateness", "1000"]);
    vec![
        twins("trace-state", "`--state` / without", trace().with_options(&["--state", "state"]), trace()),
        twins("trace-lateness", "`--lateness` on ordered events / without", with_lateness(), trace()),
        twins("trace-shuffled", "`--lateness` on shuffled events / ordered", with_lateness().shuffled(), trace()),
        twins("trace-gzip", "Gzipped / plain", trace().gzipped(), trace()),
    ]
}
