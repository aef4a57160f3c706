//! The sources of the TeSSLa standard library, embedded so that the binary needs no files.

/// A source file of the library.
#[derive(Clone, Copy, Debug)]
pub struct File {
    /// The name that messages show.
    pub name: &'static str,
    /// The TeSSLa source.
    pub text: &'static str,
}

macro_rules! files {
    ($($name:literal),*) => {
        &[$(File {
            name: concat!("stdlib/", $name, ".tessla"),
            text: include_str!(concat!("../tessla/", $name, ".tessla")),
        }),*]
    };
}

/// The files that together make the scope around every specification.
pub const STANDARD: &[File] = files![
    "prelude",
    "operators",
    "values",
    "core",
    "streams",
    "list",
    "set",
    "map",
    "logic",
    "additions",
    "math",
    "timers",
    "window",
    "expect",
    "reactive",
    "annotations"
];

/// The name of the file that adds members to the modules of TeSSLa 1.2.
pub const ADDITIONS: &str = "stdlib/additions.tessla";

/// The libraries that `include lib "name:version"` can load, by that text.
pub const BUNDLED: &[(&str, File)] = &[];
