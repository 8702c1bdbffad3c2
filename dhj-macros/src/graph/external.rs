//! Functions of several operands that the running program computes: reads of tables, and roots.

use super::{Dependence, Graph, Id, Node};

/// The bits of a part that hold the order of a derivative in one axis, as in the runtime.
const ORDER_BITS: usize = 3;

/// Derivatives of this order are zero in every table, as are all higher ones.
const HIGHEST_ORDER: u16 = (1 << ORDER_BITS) - 1;

/// One result of such a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct External {
    /// Its place in the model's list.
    pub function: u32,
    /// How many leading operands it has derivatives in. A root has none: see `Equations`.
    pub axes: u8,
    /// A table's order of derivative in each axis, lowest bits first; or a root's component.
    pub part: u16,
}

impl External {
    fn derivative(mut self, axis: usize) -> Self {
        let shift = ORDER_BITS * axis;
        if self.part >> shift & HIGHEST_ORDER < HIGHEST_ORDER {
            self.part += 1 << shift;
        }
        self
    }
}

impl Graph {
    pub fn external(&mut self, external: External, operands: &[Id]) -> Id {
        let link = |rest: Id, &operand: &Id| self.intern(Node::List(operand, rest));
        let list = operands.iter().rev().fold(Id::ZERO, link);
        self.intern(Node::External(external, list))
    }

    /// The operands in `list`.
    pub fn items(&self, mut list: Id) -> Vec<Id> {
        let mut items = Vec::new();
        while let Node::List(item, rest) = self.node(list) {
            items.push(item);
            list = rest;
        }
        items
    }

    /// As `partials`, with an entry for each axis.
    pub(super) fn external_partials(
        &mut self,
        external: External,
        list: Id,
        on: Dependence,
    ) -> Vec<(Id, Id)> {
        let mut partials = vec![(Id::ZERO, Id::ZERO); external.axes.into()];
        for (axis, operand) in self
            .items(list)
            .into_iter()
            .enumerate()
            .take(partials.len())
        {
            if self.dependence(operand).meets(on) {
                let slope = self.intern(Node::External(external.derivative(axis), list));
                partials[axis] = (operand, slope);
            }
        }
        partials
    }

    /// As `second_partials`.
    pub(super) fn external_second_partials(
        &mut self,
        external: External,
        list: Id,
        partials: &[(Id, Id)],
    ) -> Vec<Id> {
        let mut triangle = Vec::new();
        for i in 0..partials.len() {
            for j in i..partials.len() {
                triangle.push(
                    match partials[i].0 == Id::ZERO || partials[j].0 == Id::ZERO {
                        true => Id::ZERO,
                        false => {
                            self.intern(Node::External(external.derivative(i).derivative(j), list))
                        }
                    },
                );
            }
        }
        triangle
    }
}
