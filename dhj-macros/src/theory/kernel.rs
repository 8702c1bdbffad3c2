//! A kernel: expressions, and where their values go.

use crate::graph::{Dependence, Id, Sparse};

/// Straight-line code to be emitted. Places are Rust text, such as `__out.d1[3]`.
#[derive(Clone, Default)]
pub struct Kernel {
    /// The place of each argument of the graph, which `input(argument, i)` indexes.
    pub arguments: Vec<&'static str>,
    /// The place of `time()`.
    pub time: &'static str,
    /// Expressions that an earlier kernel left in a place.
    pub given: Vec<(Id, String)>,
    pub outputs: Vec<(String, Id)>,
    /// Whether outputs overwrite what the kernel reads, and so must all come last.
    pub in_place: bool,
    /// Whether it has one caller, and so is inlined whatever its size.
    pub inline: bool,
    /// The values of the user's functions whose derivatives the outputs hold.
    pub primal: Vec<Id>,
    /// The arguments that those derivatives are in.
    pub differentiated: Dependence,
    /// Whether users call it at points of their own, which may be of any size.
    pub public: bool,
}

impl Kernel {
    pub fn new(time: &'static str, arguments: &[&'static str]) -> Self {
        Self {
            arguments: arguments.to_vec(),
            time,
            ..Self::default()
        }
    }

    /// Reads `ids[i]` from `place[i]` instead of computing it.
    pub fn given(mut self, place: &str, ids: &[Id]) -> Self {
        self.given.extend(
            ids.iter()
                .enumerate()
                .map(|(i, &id)| (id, format!("{place}[{i}]"))),
        );
        self
    }

    pub fn derivatives_of(self, primal: &[Id], differentiated: Dependence) -> Self {
        Self {
            primal: primal.to_vec(),
            differentiated,
            ..self
        }
    }

    pub fn public(self) -> Self {
        Self {
            public: true,
            ..self
        }
    }

    pub fn in_place(self) -> Self {
        Self {
            in_place: true,
            ..self
        }
    }

    pub fn scalar(mut self, place: &str, id: Id) -> Self {
        self.outputs.push((place.to_owned(), id));
        self
    }

    /// Passes `id` to `function`, after `arguments`.
    pub fn call(mut self, function: &str, arguments: &str, id: Id) -> Self {
        self.outputs.push((format!("{function}({arguments},"), id));
        self
    }

    /// Writes every `place[i]`.
    pub fn vector(mut self, place: &str, ids: &[Id]) -> Self {
        self.outputs.extend(
            ids.iter()
                .enumerate()
                .map(|(i, &id)| (format!("{place}[{i}]"), id)),
        );
        self
    }

    /// Writes the nonzeros of `rows` to `place[row][column]`.
    pub fn matrix(mut self, place: &str, rows: &[Sparse]) -> Self {
        for (i, row) in rows.iter().enumerate() {
            self.outputs.extend(
                row.iter()
                    .map(|&(j, id)| (format!("{place}[{i}][{j}]"), id)),
            );
        }
        self
    }
}

/// The entries of `rows` in the given columns, renumbered from zero.
pub fn columns(rows: &[Sparse], columns: std::ops::Range<usize>) -> Vec<Sparse> {
    let part = |row: &Sparse| {
        let inside = row.iter().filter(|entry| columns.contains(&entry.0));
        inside
            .map(|&(column, id)| (column - columns.start, id))
            .collect()
    };
    rows.iter().map(part).collect()
}
