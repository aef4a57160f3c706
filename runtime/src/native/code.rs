//! Compiles a step program to machine code, on all cores.

use std::sync::atomic::{AtomicUsize, Ordering};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleReloc};
use tessla_ir::batch::Event;
use tessla_ir::step::{ProcedureId, Program};

use super::templates::Templates;
use super::translate::{Target, translate};

/// With fewer procedures than this for each, a thread costs more than it saves.
const PROCEDURES_PER_THREAD: usize = 4;

type SegmentCode = unsafe extern "C" fn(*mut i64, *const i64);

/// A segment's code, and its table among the [`Code::_tables`].
#[derive(Clone, Copy)]
pub(super) struct Segment(pub(super) SegmentCode, pub(super) usize);

type BatchLoop = unsafe extern "C" fn(*mut i64, *const Event, *const Event) -> *const Event;

pub(crate) struct Code {
    pub(super) run: BatchLoop,
    /// None, if they are inlined in the loop.
    pub(super) segments: Vec<Segment>,
    /// The machine code points into its instructions.
    pub(super) program: Program,
    /// Whether calls can pile up on the stack.
    pub(super) may_nest_calls: bool,
    /// What machine code reads beside the state.
    _tables: (Box<[u64]>, Templates),
    module: Option<JITModule>,
}

// SAFETY: Nothing is changed after compiling. The module is only kept, to free its memory.
unsafe impl Sync for Code {}

struct Compiled {
    id: FuncId,
    bytes: Vec<u8>,
    alignment: u64,
    relocations: Vec<ModuleReloc>,
    nests_calls: bool,
}

impl Code {
    pub(crate) fn compile(program: Program) -> Result<Code, String> {
        let isa = host()?;
        let target = Target::new(&program, &*isa);
        let mut module = JITModule::new(JITBuilder::with_isa(isa.clone(), cranelift_module::default_libcall_names()));
        for index in 0..=target.batch_loop().index() {
            module
                .declare_anonymous_function(&target.signature(ProcedureId::new(index)))
                .map_err(|error| error.to_string())?;
        }
        let all = compile_all(&target)?;
        for Compiled { id, bytes, alignment, relocations, .. } in &all {
            module.define_function_bytes(*id, *alignment, bytes, relocations).map_err(|error| error.to_string())?;
        }
        module.finalize_definitions().map_err(|error| error.to_string())?;
        let address = |id: ProcedureId| module.get_finalized_function(FuncId::from_u32(id.index() as u32));
        let segment = |(id, table): &(ProcedureId, Box<[i64]>)| {
            // SAFETY: `Target::signature` gives segments this signature.
            let code = unsafe { std::mem::transmute::<*const u8, SegmentCode>(address(*id)) };
            Segment(code, table.as_ptr().expose_provenance())
        };
        let segments = target.templates.instances.iter().map(segment).collect();
        // SAFETY: Likewise for the loop.
        let run = unsafe { std::mem::transmute::<*const u8, BatchLoop>(address(target.batch_loop())) };
        let may_nest_calls = all.iter().any(|compiled| compiled.nests_calls);
        Ok(Code {
            run,
            segments,
            may_nest_calls,
            _tables: (target.wake_masks, target.templates),
            program,
            module: Some(module),
        })
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: Nothing runs the code any more; its addresses were kept only by the engines that shared this.
        self.module.take().into_iter().for_each(|module| unsafe { module.free_memory() });
    }
}

fn host() -> Result<OwnedTargetIsa, String> {
    if cfg!(not(all(target_pointer_width = "64", target_endian = "little"))) {
        return Err("the native engine needs a little-endian 64-bit processor".to_owned());
    }
    let mut flags = settings::builder();
    let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
    // Tail calls need frame pointers.
    let choices = [
        ("opt_level", "speed"),
        ("enable_verifier", verifies),
        ("preserve_frame_pointers", "true"),
        ("unwind_info", "false"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
    ];
    for (name, value) in choices {
        flags.set(name, value).map_err(|error| error.to_string())?;
    }
    cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(|error| error.to_string())
}

fn compile_all(target: &Target) -> Result<Vec<Compiled>, String> {
    let (units, next) = (target.units(), AtomicUsize::new(0));
    let work = || {
        let (mut context, mut builder) = (cranelift_codegen::Context::new(), FunctionBuilderContext::new());
        let claimed = std::iter::from_fn(|| units.get(next.fetch_add(1, Ordering::Relaxed)));
        claimed.map(|id| compile_one(target, *id, &mut context, &mut builder)).collect::<Result<Vec<_>, _>>()
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(units.len() / PROCEDURES_PER_THREAD);
    std::thread::scope(|scope| {
        let others: Vec<_> =
            (1..threads).filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok()).collect();
        let mut all = work()?;
        for other in others {
            all.extend(other.join().map_err(|_| "a thread of the compiler failed")??);
        }
        Ok(all)
    })
}

fn compile_one(
    target: &Target,
    procedure: ProcedureId,
    context: &mut cranelift_codegen::Context,
    builder: &mut FunctionBuilderContext,
) -> Result<Compiled, String> {
    context.clear();
    let nests_calls = translate(target, procedure, &mut context.func, builder);
    let isa: &dyn TargetIsa = target.isa;
    let buffer = context
        .compile(isa, &mut ControlPlane::default())
        .map_err(|error| format!("{:?}", error.inner))?
        .buffer
        .clone();
    let id = FuncId::from_u32(procedure.index() as u32);
    let relocations =
        buffer.relocs().iter().map(|relocation| ModuleReloc::from_mach_reloc(relocation, &context.func, id)).collect();
    Ok(Compiled { id, bytes: buffer.data().to_vec(), alignment: buffer.alignment.into(), relocations, nests_calls })
}
