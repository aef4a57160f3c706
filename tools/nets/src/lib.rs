//! Place/transition nets: their file formats, reachability, replay of event logs, simulation and drawing.

mod compose;
pub mod drawing;
pub mod formats;
mod ids;
pub mod info;
pub mod logs;
mod names;
mod net;
mod problem;
pub mod reachability;
pub mod replay;
mod setting;
pub mod simulation;
mod xml;

pub use compose::compose;
pub use ids::{PlaceId, TransitionId};
pub use net::{Arc, Marking, Net, Place, Rate, Transition};
pub use problem::Problem;
pub use setting::Setting;
