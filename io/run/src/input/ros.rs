//! A bag or a node as the input.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::{Input, Supply};
use crate::options::OnError;
use crate::{ConfigError, Settings};

/// A ROS bag that a run is asked to read.
pub struct BagInput<'b> {
    /// Its name in messages.
    pub name: &'b str,
    /// Where it is.
    pub place: BagPlace<'b>,
    /// Whether the user has asked to go on after errors.
    pub skips_errors: bool,
}

/// Where a bag is.
pub enum BagPlace<'b> {
    /// In a file or a pipe, from which these bytes have been read.
    File(File, Vec<u8>),
    /// In a folder, as `ros2 bag record` makes it.
    Folder(&'b Path),
}

impl Input {
    /// The messages that come to a node.
    pub(crate) fn of_node(supply: Supply) -> Input {
        Input { supply: Some(supply), ..Input::named("the node".to_owned(), None) }
    }

    /// A bag, of which `read` makes the records.
    pub(crate) fn of_bag(
        settings: &Settings,
        read: impl FnOnce(BagInput) -> Result<Supply, ConfigError>,
    ) -> Result<Input, ConfigError> {
        let folder = settings.input.as_deref().filter(|path| path.is_dir());
        let mut input = match folder {
            Some(folder) => Input::named(folder.display().to_string(), Some(folder.to_owned())),
            None => Input::open(settings)?,
        };
        let file = input.file.as_ref().map(File::try_clone).transpose();
        let file = file.map_err(|error| ConfigError::new(format!("cannot read {}: {error}", input.name), None))?;
        let place = match file {
            Some(file) => BagPlace::File(file, std::mem::take(&mut input.start)),
            None => BagPlace::Folder(folder.unwrap_or("".as_ref())),
        };
        let supply =
            read(BagInput { name: &input.name, place, skips_errors: settings.on_error == Some(OnError::Skip) })?;
        // A pipe has been read to its end by now.
        Ok(Input { supply: Some(supply), is_regular: true, ..input })
    }

    fn named(name: String, path: Option<PathBuf>) -> Input {
        Input {
            name,
            is_regular: false,
            is_short: false,
            progress: None,
            path,
            file: None,
            start: Vec::new(),
            supply: None,
        }
    }
}
