//! The end of a kernel that checks its result: the lanes that fail go to the runtime's `fallback`.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::coefficients::{list, vector};
use super::emitter::variable;
use super::lower::{Code, Value};
use super::print::{parse, write};
use super::program::{Name, Program};
use crate::graph::{External, Graph, Id};
use crate::theory::kernel::Kernel;

pub struct Fallback {
    program: Program,
    /// The Rust for each of the program's inputs, and whether there are derivatives in it.
    inputs: Vec<(String, bool)>,
    primal: usize,
}

impl Fallback {
    /// `parameter` gives a leaf's place among the parameters' values.
    pub fn new(graph: &Graph, kernel: &Kernel, parameter: &dyn Fn(Id) -> usize) -> Self {
        let outputs: Vec<Id> = kernel.outputs.iter().map(|output| output.1).collect();
        let program = Program::new(graph, &kernel.primal, &outputs, parameter);
        let describe = |&id: &Id| {
            let input = variable(kernel, graph.node(id)).unwrap_or_default();
            (input, graph.dependence(id).meets(kernel.differentiated))
        };
        Self {
            inputs: program.inputs.iter().map(describe).collect(),
            program,
            primal: kernel.primal.len(),
        }
    }

    /// The statements that follow `code`. A kernel that writes in place has its `writes` and their
    /// `values` postponed until here. In a large one the branch is a call, which keeps its
    /// temporaries out of the kernel's stack frame.
    pub fn branch(
        &self,
        kernel: &Kernel,
        code: &Code,
        (writes, values): (&str, &[String]),
        is_large: bool,
    ) -> String {
        let mask = "<<__R as __Real>::Mask as __dhj::numeric::Mask>";
        let mut valid = format!("{mask}::splat(__bound.in_range)");
        let mut conflicts = "0".to_owned();
        if let Some(Value(in_range)) = code.in_range {
            valid += &format!(" & __v{in_range}");
        }
        if let Some(Value(conflict)) = code.conflict {
            valid += &format!(" & !__v{conflict}");
            conflicts = format!("{mask}::bits(__v{conflict})");
        }
        let inputs = list(&self.inputs, |(input, _)| input.clone());
        let (outputs, slots) = (kernel.outputs.len(), self.program.slots + 2 * self.primal);
        let externals = match self.program.calls_externals() {
            true => "&__dhj::parameters::externals(__bound.model)",
            false => "&__dhj::numeric::fallback::no_externals",
        };
        let mut redo = format!(
            "let (__inputs, __lanes) = ({inputs}, [{mask}::bits(!__valid), {conflicts}]);\
             let __exact = if const {{ <__R as __Real>::SWEPT }} {{\
                 __bound.evaluate_each::<__R, {outputs}, {slots}>(&__PROGRAM, __inputs, __lanes)\
             }} else {{\
                 __PROGRAM.evaluate::<__R, {outputs}, {slots}>\
                 (&{{ __bound.values }}, {externals}, __inputs, __lanes[0], __lanes[1])\
             }};"
        );
        for (index, (place, _)) in kernel.outputs.iter().enumerate() {
            // The lanes of a kernel whose outputs are calls hold one point, and fail together.
            let value = match values.get(index).unwrap_or(place) {
                call if call.ends_with(',') => format!("__exact[{index}]"),
                fast => format!("__Real::select(__valid, {fast}, __exact[{index}])"),
            };
            redo += &write(place, &value);
        }
        if is_large {
            redo = format!("<__R as __Real>::outline(#[inline(always)] move || {{ {redo} }});");
        }
        format!("let __valid = {valid}; if {mask}::all(__valid) {{ {writes} }} else {{ {redo} }}")
    }

    /// The item `__PROGRAM`.
    pub fn constant(self) -> TokenStream {
        let Self {
            program,
            inputs,
            primal,
        } = self;
        let operations = parse(&list(&program.operations, |&(name, arity)| {
            let path = "__dhj::numeric::fallback";
            match name {
                Name::Function(name) => {
                    let arity = ["Unary", "Binary", "Ternary"][arity - 1];
                    format!("{path}::Operation::{arity}({path}::operations::{name})")
                }
                Name::External(External {
                    function,
                    axes,
                    part,
                }) => format!(
                    "{path}::Operation::External({path}::External::new::<{arity}>({function}, {axes}, {part}))"
                ),
            }
        }));
        let displaced = inputs.iter().map(|input| input.1);
        let (code, constants) = (
            Literal::byte_string(&program.code),
            parse(&vector(&program.constants)),
        );
        quote! {
            static __PROGRAM: __dhj::numeric::fallback::Program = __dhj::numeric::fallback::Program {
                code: #code, operations: #operations, constants: #constants,
                displaced: &[#(#displaced),*], primal: #primal,
            };
        }
    }
}
