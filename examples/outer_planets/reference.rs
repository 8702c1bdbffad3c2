//! Where the bodies of `model.rs` truly are after 55,000 years.

/// The time of [`REFERENCE`].
pub const DAYS: f64 = 2e7;

/// Where the bodies are then, seen from the Sun, by heyoka's Taylor method in extended precision.
const REFERENCE: [[f64; 3]; 5] = [
    [2.411689288929087, -4.438877732701319, -1.9399209352160884],
    [-0.9239845021089241, -8.832802475455962, -3.7206699656244706],
    [-18.504528170460137, 3.222871804633893, 1.5132049252745052],
    [22.977259560507804, 17.731793824449806, 6.636125553038549],
    [30.270309776511304, 37.96328575684069, 3.3281371836453535],
];

/// The position of each body after the Sun, seen from it, and its distance from [`REFERENCE`].
pub fn from_the_sun(q: &[f64; 18]) -> [([f64; 3], f64); 5] {
    std::array::from_fn(|body| {
        let position: [f64; 3] = std::array::from_fn(|c| q[3 * body + 3 + c] - q[c]);
        let squares = (0..3).map(|c| (position[c] - REFERENCE[body][c]).powi(2));
        (position, squares.sum::<f64>().sqrt())
    })
}
