//! Joins the channels of a bag to the inputs that subscribe to their topics.

use std::sync::Arc;

use foldhash::HashMap;
use tessla_formats::escape;
use tessla_formats::records::ConfigError;
use tessla_ir::Type;

use super::catalogue::Catalogue;
use super::mcap::{Channel, Schema};
use crate::interface::{Endpoint, absolute};
use crate::message::{Definition, Extraction, Mismatch, TypeName, parse_schema};

/// What becomes of the messages on a channel.
pub(super) struct Route {
    pub(super) topic: String,
    /// Each input's position, and how it gets its value unless it only counts messages.
    pub(super) inputs: Vec<(u32, Option<Extraction>)>,
}

/// The route of each channel of a file.
pub(super) fn routes(catalogue: &Catalogue, subscriptions: &[Endpoint]) -> Result<HashMap<u16, Route>, ConfigError> {
    let route = |(id, channel): (&u16, &Channel)| {
        let (topic, schema) = (absolute(&channel.topic), catalogue.schemas.get(&channel.schema));
        let inputs = subscriptions.iter().filter(|endpoint| endpoint.topic == topic);
        let inputs = inputs.map(|endpoint| Ok((endpoint.position, extraction(endpoint, channel, schema)?)));
        Ok((*id, Route { inputs: inputs.collect::<Result<_, _>>()?, topic: escape(&topic).into_owned() }))
    };
    catalogue.channels.iter().map(route).collect()
}

fn extraction(
    endpoint: &Endpoint,
    channel: &Channel,
    schema: Option<&Schema>,
) -> Result<Option<Extraction>, ConfigError> {
    let Endpoint { topic, message, stream, .. } = endpoint;
    let refuse = |message: String| endpoint.misfit(message, None);
    let schema = schema.ok_or_else(|| refuse(format!("the bag does not say which type `{topic}` has")))?;
    let (recorded, path) = (TypeName::new(&schema.name), endpoint.field().map(|(path, _)| path));
    if channel.encoding != "cdr" {
        return Err(refuse(format!(
            "the bag has `{topic}` in the encoding `{}`, and only `cdr` is read",
            channel.encoding
        )));
    } else if recorded != *message {
        return Err(refuse(format!("the bag has `{topic}` with the type `{recorded}`, and not `{message}`")));
    } else if stream.ty == Type::Unit && path.is_none() {
        return Ok(None);
    }
    let definition =
        definition(message, schema).map_err(|flaw| refuse(format!("the bag's schema of `{message}` {flaw}")))?;
    let extraction = Extraction::new(definition, path, &stream.ty);
    extraction.map(Some).map_err(|Mismatch { message, help }| endpoint.field_misfit(message, help))
}

fn definition(name: &TypeName, schema: &Schema) -> Result<Arc<Definition>, String> {
    match (schema.encoding.as_str(), name.scalar()) {
        ("ros2msg", _) if !schema.text.trim().is_empty() => parse_schema(name, &schema.text),
        (_, Some(scalar)) => Ok(scalar.definition(name)),
        _ if schema.text.trim().is_empty() => Err("is empty".to_owned()),
        (other, None) => Err(format!("is in `{other}`, and only `ros2msg` is read")),
    }
}
