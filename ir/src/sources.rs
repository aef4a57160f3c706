//! A crate's own text, which `tessla-rs compile` copies into a monitor's project.
//!
//! Each crate embeds itself, because a packaged crate cannot see the others' files.

pub use include_dir::{self, Dir};

/// The files of a crate.
pub struct Sources {
    /// Its `Cargo.toml`.
    pub manifest: &'static str,
    /// Its `src` folder.
    pub code: Dir<'static>,
}

/// Defines `SOURCES` in the root of a crate.
#[macro_export]
macro_rules! embed_sources {
    () => {
        /// The text of this crate.
        pub static SOURCES: $crate::sources::Sources = {
            use $crate::sources::include_dir;
            $crate::sources::Sources {
                manifest: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml")),
                code: include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"),
            }
        };
    };
}
