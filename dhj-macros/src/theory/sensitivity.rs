//! The derivatives of a mechanical model's equations in the parameters that it names.

use super::constraints::Constraints;
use super::kernel::Kernel;
use crate::graph::Id;
use crate::syntax::model::Model;

/// For each parameter, the kernel that writes the runtime's `ParameterPartials`, zeros aside.
pub fn parameter_partials(model: &mut Model) -> Vec<Kernel> {
    if model.parameters.is_empty() {
        return Vec::new();
    }
    let entries = |name: &str| model.formula(name).map(|f| f.parametric.clone());
    let [force, holonomic, nonholonomic] =
        ["force", "holonomic", "nonholonomic"].map(|name| entries(name).unwrap_or_default());
    let main = &model.formulas[0];
    let (value, n) = (main.parametric[0], main.arguments[0].len);
    let graph = &mut model.graph;
    let inputs = [graph.inputs(0, n), graph.inputs(1, n)].concat();
    let gradient = graph.gradient(value, &inputs);
    let constraints = Constraints::new(graph, n, &holonomic, &nonholonomic);
    let parts = [
        ("d1", &gradient[..n]),
        ("d2", &gradient[n..]),
        ("force", &force),
        ("position", &constraints.position),
        ("velocity", &constraints.velocity),
        ("reaction", &constraints.reaction),
    ];
    let mut kernels =
        vec![Kernel::new("__t", &["__a", "__b", "", "__impulse", "__v"]); model.parameters.len()];
    for (name, roots) in parts {
        for (kernel, slopes) in kernels.iter_mut().zip(model.parameter_derivatives(roots)) {
            let nonzeros = slopes
                .into_iter()
                .enumerate()
                .filter(|&(_, id)| id != Id::ZERO);
            (kernel.outputs).extend(nonzeros.map(|(i, id)| (format!("__out.{name}[{i}]"), id)));
        }
    }
    let primal = &model.formulas[0].outputs;
    let differentiated = crate::graph::Dependence::INPUTS;
    (kernels
        .into_iter()
        .map(|kernel| kernel.derivatives_of(primal, differentiated)))
    .collect()
}
