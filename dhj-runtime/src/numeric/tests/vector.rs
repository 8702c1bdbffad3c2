use super::Four;
use crate::numeric::{Mask, Real, matrix, vector};

#[test]
fn sums_of_squares_have_their_closed_form_at_every_length() {
    let numbers: [f64; 11] = core::array::from_fn(|i| (i + 1) as f64);
    for n in 0..=11 {
        let (x, expected) = (&numbers[..n], (n * (n + 1) * (2 * n + 1) / 6) as f64);
        assert_eq!(vector::dot(x, &numbers), expected);
        assert_eq!(vector::long_dot(x, &numbers), expected);
        assert_eq!(vector::max_of(x, &numbers, |a, b| a * b), (n * n) as f64);
    }
}

#[test]
fn axpy_stops_at_the_shorter_vector() {
    let mut y = [1.0; 3];
    vector::axpy(2.0, &[1.0, 2.0], &mut y);
    vector::axpy(1.0, &[10.0; 5], &mut y[2..]);
    assert_eq!(y, [3.0, 5.0, 11.0]);
}

#[test]
fn what_is_not_finite_is_found_in_its_own_place_and_lane() {
    let values = [1.0, f64::NAN, -f64::MAX, f64::NEG_INFINITY];
    assert_eq!(
        vector::all_finite(&[Four::splat(1.0), Four::load(&values)]).bits(),
        0b0101
    );
    assert_eq!(vector::first_non_finite(&values[2..]), Some(1));
    assert_eq!(vector::first_non_finite(&[f64::MAX; 9]), None);
    assert_eq!(vector::max_norm(&[-3.0, f64::NAN, 2.0]), 3.0);
}

#[test]
fn products_read_a_matrix_as_columns() {
    let a = [[1.0, 2.0], [3.0, 4.0]];
    assert_eq!(matrix::times(&a, &[1.0, 10.0]), [31.0, 42.0]);
    assert_eq!(matrix::transposed_times(&a, &[1.0, 10.0]), [21.0, 43.0]);
}
