//! What a standalone monitor holds as data: its specification, and the layout of its state.
//!
//! Only the release that wrote an image reads it, so unlike a state file it has no version.

use std::sync::Arc;

use tessla_ir::Type;
use tessla_ir::graph::{Annotation, Graph, NodeId, Site, SourceFile, Stream};
use tessla_ir::step::{Leaf, Memory, ProcedureId, Program, Slot, SlotKind, Source};
use tessla_runtime::Backend;

use super::{Damage, Reader, Writer, graph};
use crate::{Misfit, Specification};

const SLOT_KINDS: [SlotKind; 2] = [SlotKind::Time, SlotKind::Leaf];
const LEAVES: [Leaf; 4] = [Leaf::Bit, Leaf::Float, Leaf::Int, Leaf::Object];

/// The image of a specification, the step program of its graph, and the signatures of the Rust for that.
pub fn encode(specification: &Specification, program: &Program, signatures: &[Vec<Type>]) -> Vec<u8> {
    let (mut out, Specification { graph, files, tick, assumption, .. }) = (Writer::new(Vec::new()), specification);
    let annotations = graph.inputs.iter().chain(&graph.outputs).flat_map(|stream| &stream.annotations);
    let annotated = annotations.chain(&graph.annotations).map(|annotation| &annotation.site);
    let mut is_needed: Vec<bool> = files.iter().map(|file| !file.is_library).collect();
    let sites = graph.sites.iter().chain(annotated).chain(assumption.iter().flat_map(|misfit| &misfit.site));
    sites.for_each(|site| is_needed[site.file] = true);
    out.all(files.len(), files.iter().zip(is_needed), |out, (file, is_needed)| {
        out.text(&file.name);
        out.text(if is_needed { &file.text } else { "" });
        out.flag(file.is_library);
    });
    out.option(*tick, |out, tick| out.bytes(&tick.to_le_bytes()));
    out.option(assumption.as_ref(), |out, Misfit { message, site, help }| {
        out.text(message);
        out.option(site.as_ref(), Writer::site);
        out.option(help.as_deref(), Writer::text);
    });
    out.whole_graph(graph);
    out.layout(program);
    out.slice(signatures, |out, types| out.slice(types, Writer::ty));
    out.finish()
}

/// The specification, for the interpreter; the program without its procedures; and the signatures.
pub(crate) fn decode(image: &'static [u8]) -> Result<(Specification, Program, Vec<Vec<Type>>), Damage> {
    let mut input = Reader::new(image);
    let files = input.all(|input| {
        Ok(SourceFile { name: input.text()?.to_owned(), text: input.text()?.into(), is_library: input.flag()? })
    })?;
    let tick = input.option(|input| input.bytes()?.try_into().map(u128::from_le_bytes).or(Err(Damage)))?;
    let assumption = input.option(|input| {
        let (message, site) = (input.text()?.to_owned(), input.option(Reader::site)?);
        Ok(Misfit { message, site, help: input.option(Reader::text)?.map(str::to_owned) })
    })?;
    let graph = Arc::new(input.whole_graph()?);
    let (program, signatures) = (input.layout(&graph)?, input.all(|input| input.all(Reader::ty))?);
    Ok((Specification { graph, backend: Backend::Interpreter, files, tick, assumption }, program, signatures))
}

impl Writer {
    fn flag(&mut self, flag: bool) {
        self.count(flag.into());
    }

    fn site(&mut self, site: &Site) {
        [site.file, site.bytes.start, site.bytes.end].into_iter().for_each(|number| self.count(number));
    }

    fn annotations(&mut self, annotations: &[Annotation]) {
        self.slice(annotations, |out, Annotation { name, arguments, site }| {
            out.text(name);
            out.slice(arguments, |out, (name, ty, value)| {
                out.text(name);
                out.ty(ty);
                out.value(value);
            });
            out.site(site);
        });
    }

    /// With all that a state file takes from the specification.
    fn whole_graph(&mut self, graph: &Graph) {
        self.slice(&graph.sites, Writer::site);
        for streams in [&graph.inputs, &graph.outputs] {
            self.slice(streams, |out, stream| {
                out.text(&stream.name);
                out.ty(&stream.ty);
                out.annotations(&stream.annotations);
            });
        }
        self.annotations(&graph.annotations);
        self.bytes(&graph::encode(graph));
    }

    fn source(&mut self, source: &Source) {
        self.count(source.slots.index());
        self.flag(source.needs_previous);
        self.count(LEAVES.iter().position(|leaf| *leaf == source.item).unwrap_or(0));
        self.slice(&source.wakes, |out, segment| out.count(*segment));
    }

    fn layout(&mut self, program: &Program) {
        self.slice(&program.slots, |out, kind| out.flag(*kind == SLOT_KINDS[1]));
        self.slice(&program.segments, |out, id| out.count(id.index()));
        self.slice(&program.inputs, Writer::source);
        self.slice(&program.timers, |out, (node, source)| {
            out.count(node.index());
            out.source(source);
        });
        self.option(program.timer_tree, |out, root| out.count(root.index()));
        self.slice(&program.memories, |out, Memory { node, stamp, keeps_value }| {
            [node.index(), stamp.index()].into_iter().for_each(|number| out.count(number));
            out.flag(*keeps_value);
        });
        self.slice(&program.constants, |out, (slot, value, ty)| {
            out.count(slot.index());
            out.ty(ty);
            out.value(value);
        });
    }
}

impl Reader<'_> {
    fn flag(&mut self) -> Result<bool, Damage> {
        Ok(self.index(2)? == 1)
    }

    fn number(&mut self) -> Result<usize, Damage> {
        self.index(usize::MAX)
    }

    fn site(&mut self) -> Result<Site, Damage> {
        Ok(Site { file: self.number()?, bytes: self.number()?..self.number()? })
    }

    fn annotations(&mut self, sites: usize) -> Result<Vec<Annotation>, Damage> {
        let argument = |input: &mut Self| {
            let (name, ty) = (input.text()?.to_owned(), input.ty()?);
            input.value(&ty, sites).map(|value| (name, ty, value))
        };
        self.all(|input| {
            Ok(Annotation { name: input.text()?.to_owned(), arguments: input.all(argument)?, site: input.site()? })
        })
    }

    fn whole_graph(&mut self) -> Result<Graph, Damage> {
        let sites = self.all(Reader::site)?;
        let stream = |input: &mut Self| {
            let (name, ty) = (input.text()?.to_owned(), input.ty()?);
            Ok(Stream { name, ty, node: NodeId::new(0), annotations: input.annotations(sites.len())? })
        };
        let (inputs, outputs, annotations) = (self.all(stream)?, self.all(stream)?, self.annotations(sites.len())?);
        graph::decode(self.bytes()?, Graph { inputs, outputs, annotations, sites, ..Graph::default() })
    }

    fn layout(&mut self, graph: &Graph) -> Result<Program, Damage> {
        let slots = self.all(|input| Ok(SLOT_KINDS[input.index(SLOT_KINDS.len())?]))?;
        let segments = self.all(|input| input.number().map(ProcedureId::new))?;
        let slot = |input: &mut Self| input.index(slots.len()).map(Slot::new);
        let node = |input: &mut Self| input.index(graph.nodes.len()).map(NodeId::new);
        let source = |input: &mut Self| {
            let (slots, needs_previous, item) = (slot(input)?, input.flag()?, LEAVES[input.index(LEAVES.len())?]);
            Ok(Source { slots, needs_previous, item, wakes: input.all(|input| input.index(segments.len()))? })
        };
        Ok(Program {
            inputs: self.all(source)?,
            timers: self.all(|input| Ok((node(input)?, source(input)?)))?,
            timer_tree: self.option(slot)?,
            memories: self
                .all(|input| Ok(Memory { node: node(input)?, stamp: slot(input)?, keeps_value: input.flag()? }))?,
            constants: self.all(|input| {
                let (slot, ty) = (slot(input)?, input.ty()?);
                Ok((slot, input.value(&ty, graph.sites.len())?, ty))
            })?,
            slots,
            segments,
            ..Program::default()
        })
    }
}
