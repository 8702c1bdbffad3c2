//! A scheme's numbers as constants.

use proc_macro2::TokenStream;

use super::print::{number, parse};
use crate::theory::tableau::Tableau;

/// `&[..]` of items that `item` spells.
pub fn list<T>(items: &[T], item: impl Fn(&T) -> String) -> String {
    format!(
        "&[{}]",
        items.iter().map(item).collect::<Vec<_>>().join(",")
    )
}

pub fn vector(values: &[f64]) -> String {
    list(values, |&value| number(value))
}

/// The runtime's `Coefficients`.
pub fn coefficients(tableau: &Tableau) -> TokenStream {
    let Tableau {
        a,
        b,
        m,
        weights,
        nodes,
        order,
        m_inverse,
        mu,
        extrapolation,
        curve,
        ..
    } = tableau;
    let [b, weights, nodes] = [b, weights, nodes].map(|values| vector(values));
    let [a, m, m_inverse, mu, extrapolation, curve] =
        [a, m, m_inverse, mu, extrapolation, curve].map(|rows| list(rows, |row| vector(row)));
    parse(&format!(
        "__dhj::stages::Coefficients {{ a: {a}, b: {b}, m: {m}, weights: {weights}, nodes: {nodes}, \
         order: {order}, m_inverse: {m_inverse}, mu: {mu}, extrapolation: {extrapolation}, curve: {curve} }}"
    ))
}
