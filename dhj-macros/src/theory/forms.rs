//! The two forms of a control problem: as it is written, and as the planner solves it.

use super::control::{Problem, STATE};
use super::kinks::lift;
use super::tableau::Tableau;
use crate::graph::{Dependence, Graph, Id};
use crate::syntax::model::{Formula, Model};

/// A problem as one set of kernels has it.
#[derive(Clone)]
pub struct Form {
    pub problem: Problem,
    pub terminal_cost: Id,
    /// The terminal constraints, and then the rows of the terminal kinks.
    pub terminal_rows: Vec<Id>,
    /// How many pieces each of those kinks has.
    pub terminal_kinks: Vec<usize>,
    /// The boundary conditions.
    pub conditions: Vec<Id>,
    /// Whether this is the second form, with the equalities and the lifted kinks.
    pub lifted: bool,
    /// Whether the planner uses this form.
    pub planned: bool,
    /// If it does, and the model names parameters: this form with variables for those.
    pub parametric: Option<Box<Form>>,
}

/// The form as written, and the planner's if that is another. `tableaux` are the model's schemes.
pub fn forms(model: &mut Model, controls: usize, tableaux: &[Tableau]) -> (Form, Option<Form>) {
    let mut plain = Form::read(model, controls, |formula| &formula.outputs);
    // Kinks are lifted once, so that a gradient in the parameters is one of the same rows.
    let is_parametric = !model.parameters.is_empty();
    let entries: Entries = match is_parametric {
        true => |formula| &formula.parametric,
        false => |formula| &formula.outputs,
    };
    let written = Form::read(model, controls, entries);
    let equalities = model
        .formula("equalities")
        .map_or(&[][..], entries)
        .to_vec();
    let Some(source) = written.lift(&mut model.graph, equalities, tableaux) else {
        plain.parametric = is_parametric.then(|| Box::new(written));
        return (plain, None);
    };
    let mut lifted = source.clone();
    if is_parametric {
        let ids = model.at_parameters(&lifted.expressions().map(|id| *id).collect::<Vec<_>>());
        lifted
            .expressions()
            .zip(ids)
            .for_each(|(place, id)| *place = id);
        lifted.parametric = Some(Box::new(source));
    }
    plain.planned = false;
    (plain, Some(lifted))
}

/// Chooses one of the two lists of expressions that a formula has.
type Entries = fn(&Formula) -> &[Id];

/// The rows of kinks with these pieces.
fn rows(groups: &[Vec<Id>]) -> Vec<Id> {
    let rows = groups
        .iter()
        .map(|pieces| [&[Id::ZERO], &pieces[..]].concat());
    rows.flatten().collect()
}

impl Form {
    fn read(model: &mut Model, controls: usize, entries: Entries) -> Self {
        let of = |name: &str| model.formula(name).map_or(&[][..], entries).to_vec();
        let (dynamics, constraints) = ([of("next"), of("velocity")].concat(), of("constraints"));
        // Only a problem with a target may leave it out.
        let cost = of("cost").pop().unwrap_or(Id::ONE);
        Self {
            terminal_cost: of("terminal_cost").pop().unwrap_or(Id::ZERO),
            terminal_rows: of("terminal_constraints"),
            terminal_kinks: Vec::new(),
            conditions: of("boundary_conditions"),
            problem: Problem::new(&mut model.graph, dynamics, cost, constraints, controls),
            lifted: false,
            planned: true,
            parametric: None,
        }
    }

    fn expressions(&mut self) -> impl Iterator<Item = &mut Id> {
        let problem = &mut self.problem;
        let lists = [
            &mut problem.dynamics,
            &mut problem.constraints,
            &mut self.terminal_rows,
            &mut self.conditions,
        ];
        lists
            .into_iter()
            .flatten()
            .chain([&mut problem.cost, &mut self.terminal_cost])
    }

    /// This with rows for `equalities` and for the kinks of its costs, unless there are none.
    fn lift(&self, graph: &mut Graph, equalities: Vec<Id>, tableaux: &[Tableau]) -> Option<Self> {
        let mut form = Self {
            lifted: true,
            ..self.clone()
        };
        let problem = &mut form.problem;
        problem.equalities = equalities.len();
        problem.constraints.extend(equalities);

        // A negative weight, which a held scheme may have, would make a stage's kinks concave.
        let mut weights = tableaux.iter().flat_map(|tableau| &tableau.weights);
        if weights.all(|&weight| weight > 0.0) {
            let running = lift(graph, problem.cost);
            let moves = Dependence::argument(STATE).with(Dependence::TIME);
            let (others, in_control): (Vec<_>, Vec<_>) = (running.groups.into_iter())
                .partition(|pieces| graph.dependence_of(pieces).meets(moves));
            problem.control_kink_rows = rows(&in_control).len();
            let groups = [in_control, others].concat();
            problem.cost = running.smooth;
            problem.constraints.extend(rows(&groups));
            problem.kinks = groups.iter().map(Vec::len).collect();
        }
        let terminal = lift(graph, form.terminal_cost);
        form.terminal_cost = terminal.smooth;
        form.terminal_rows.extend(rows(&terminal.groups));
        form.terminal_kinks = terminal.groups.iter().map(Vec::len).collect();
        let added = form.problem.equalities + form.problem.kinks.len() + form.terminal_kinks.len();
        (added > 0).then_some(form)
    }
}
