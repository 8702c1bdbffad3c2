//! Rust from bytes. `$R` is a hole for the rule `R`, and each byte chooses one hole's alternative.

/// The alternatives lie between `¦`. The first of each ends without recursion.
const RULES: [(char, &str); 16] = [
    // A number.
    ('R', "x ¦ q[$I] ¦ p[$I] ¦ 0.0 ¦ 1.0 ¦ -2.5 ¦ 1e308 ¦ f64::NAN ¦ t ¦ self.h ¦ PI ¦ self.a[$I] ¦ self.list[$I] ¦ $A[$I] ¦ $V[$I] ¦ $V.y
        ¦ ($R + $R) ¦ ($R - $R) ¦ ($R * $R) ¦ ($R / $R) ¦ ($R % $R) ¦ (-$R) ¦ ($I as f64) ¦ (*&$R) ¦ ($X)
        ¦ ($R).sqrt() ¦ ($R).sin() ¦ ($R).ln() ¦ ($R).exp() ¦ ($R).abs() ¦ ($R).round() ¦ ($R).powi($I) ¦ ($R).powf($R) ¦ ($R).atan2($R)
        ¦ ($R).max($R) ¦ ($R).clamp($R, $R) ¦ ($R).rem_euclid($R) ¦ outer($X) ¦ self.helper($R, $I) ¦ f($R) ¦ <f64>::cos($R)
        ¦ (if $B { $S $R } else { $R }) ¦ ({ $S $R }) ¦ (match $X { $P => $R, $P if $B => $R, _ => $R }) ¦ (loop { $S break $R; })
        ¦ $E.sum::<f64>() ¦ $E.product::<$T>() ¦ $E.fold($X, |x, y| $X) ¦ $E.reduce(|x, y| $X).unwrap() ¦ $E.max_by(|x, y| x.total_cmp(y)).unwrap()
        ¦ $V.norm() ¦ $V.dot(&$V) ¦ $V.angle(&$V) ¦ $V.max() ¦ $M[($I, $I)] ¦ $M.determinant() ¦ $M.trace() ¦ $A.get($I).map_or($R, |x| $R)"),
    // An integer.
    ('I', "0 ¦ 1 ¦ 2 ¦ 3 ¦ i ¦ k ¦ (-1) ¦ 65536 ¦ 1_000_000_000 ¦ 18446744073709551615usize ¦ 170141183460469231731687303715884105727i128
        ¦ N ¦ Self::N ¦ self.n ¦ $A.len() ¦ $E.count() ¦ ($I + $I) ¦ ($I - $I) ¦ ($I * $I) ¦ ($I / $I) ¦ ($I % $I) ¦ ($I << $I) ¦ ($X as $T)
        ¦ $I.pow($I) ¦ $I.saturating_sub($I) ¦ $I.div_ceil($I) ¦ (if $B { $I } else { $I })"),
    // A condition.
    ('B', "(x > 0.0) ¦ true ¦ false ¦ self.on ¦ ($R < $R) ¦ ($I <= $I) ¦ ($X == $X) ¦ ($B && $B) ¦ ($B || $B) ¦ !$B ¦ $E.any(|x| $B) ¦ ($R..=$R).contains(&$R) ¦ ($R).is_nan()"),
    // An array.
    ('A', "a ¦ q ¦ p ¦ self.a ¦ self.list ¦ [$R, $R, $R] ¦ [$X; $I] ¦ [] ¦ [$X, $X] ¦ vec![$R] ¦ $A[$I..] ¦ $A[$I..=$I] ¦ $A.map(|x| $X) ¦ $A.concat()
        ¦ from_fn::<f64, { $I }, _>(|i| $X) ¦ $E.collect::<Vec<_>>() ¦ $V.into() ¦ $A.split_at($I).1 ¦ (&mut $A) ¦ (if $B { $A } else { $A })"),
    // An iterator.
    ('E', "a.iter() ¦ $A.iter() ¦ $A.iter_mut() ¦ $V.iter() ¦ ($I..$I) ¦ ($I..) ¦ $A.windows($I) ¦ $A.chunks($I) ¦ $A.chunks_mut($I) ¦ $M.row_iter() ¦ repeat($X)
        ¦ $E.map(|$P| $X) ¦ $E.filter(|x| $B) ¦ $E.zip($E) ¦ $E.chain($E) ¦ $E.enumerate() ¦ $E.rev() ¦ $E.skip($I) ¦ $E.take($I) ¦ $E.step_by($I)
        ¦ $E.cycle() ¦ $E.flatten() ¦ $E.copied() ¦ $E.scan($X, |y, x| { $S Some($X) })"),
    // A vector.
    ('V', "v ¦ q ¦ self.v ¦ vector![$R, $R, $R] ¦ Vector2::new($R, $R) ¦ Vec3::from($A) ¦ SVector::<f64, { $I }>::zeros() ¦ ($V + $V) ¦ ($R * $V) ¦ ($V / $R) ¦ ($M * $V)
        ¦ $V.cross(&$V) ¦ $V.normalize() ¦ $V.push($R) ¦ $M.column($I) ¦ $V.rows($I, $I) ¦ $M.lu().solve(&$V).unwrap() ¦ $M.cholesky().unwrap().solve(&$X) ¦ $X"),
    // A matrix.
    ('M', "m ¦ self.m ¦ matrix![$R, $R; $R, $R] ¦ Matrix3::identity() ¦ SMatrix::<f64, { $I }, { $I }>::from_fn(|i, j| $R) ¦ Matrix3::from_columns(&$A) ¦ Matrix3::from_diagonal(&$V)
        ¦ ($M * $M) ¦ ($M - $M) ¦ $V.transpose() ¦ $M.try_inverse().unwrap() ¦ $M.fixed_view::<{ $I }, 2>($I, $I) ¦ Rotation3::from_axis_angle(&$V, $R) ¦ $V"),
    // Anything.
    ('X', "$R ¦ $I ¦ $B ¦ $A ¦ $E ¦ $V ¦ $M ¦ y ¦ f ¦ self ¦ ($X, $X) ¦ Some($X) ¦ None ¦ (|x| $X) ¦ (move || { $S }) ¦ (&mut $W) ¦ (&$X) ¦ (Point { x: $X }) ¦ ($X).0 ¦ f($X) ¦ (y)($X) ¦ \"text\""),
    // What may be assigned to.
    ('W', "x ¦ y ¦ i ¦ a ¦ v ¦ m ¦ f ¦ $W[$I] ¦ $W[$I..$I] ¦ m[($I, $I)] ¦ $W.x ¦ (*$W) ¦ ($W, $W) ¦ m.column_mut($I)"),
    // A statement.
    ('S', " ¦ $S $S ¦ let $P = $X; ¦ let mut y: $T = $X; ¦ let y; ¦ let f = |x| $X; ¦ let $P = $X else { return $R; }; ¦ x += $R; ¦ i += $I; ¦ $W = $X; ¦ $W *= $X;
        ¦ if $B { $S } ¦ if let $P = $X { $S } else { $S } ¦ for i in $I..$I { $S } ¦ 'a: for $P in $E { $S } ¦ while $B { $S } ¦ loop { $S }
        ¦ break; ¦ continue 'a; ¦ return $X; ¦ $X; ¦ $W.swap($I, $I); ¦ $W.push($X); ¦ $W.extend($E); ¦ $W.copy_from(&$X); ¦ $W.copy_from_slice(&$A); ¦ $W.next();
        ¦ mem::swap(&mut $W, &mut $W); ¦ assert!($B); ¦ panic!(); ¦ fn f<const N: usize>(x: $T) -> $T { $X } ¦ const N: $T = $X; ¦ type Own = $T;"),
    // A pattern.
    ('P', "x ¦ mut y ¦ i ¦ _ ¦ ($P, $P) ¦ [$P, .., $P] ¦ [$P, $P, $P] ¦ &$P ¦ Some($P) ¦ None ¦ 1 ¦ 0..=2 ¦ N ¦ (0 | 1) ¦ Point { x: $P } ¦ Self { a, .. }"),
    // A type.
    ('T', "[f64; 3] ¦ f64 ¦ f32 ¦ usize ¦ i8 ¦ [$T; $I] ¦ &[$T] ¦ ($T, $T) ¦ Vec<$T> ¦ Vector3<f64> ¦ SMatrix<f64, { $I }, { $I }> ¦ Own"),
    // A scheme.
    ('G', "midpoint ¦ gauss($I) ¦ lobatto(3) ¦ composition(4) ¦ $G, other = $G ¦ galerkin(basis = |x| $A, weights = $A, nodes = $A)
        ¦ galerkin(basis = |x| [1.0, $R], weights = [0.5, $R], nodes = [0.0, $R])"),
    // The other items of an impl, the first locals, and the struct.
    ('K', "const N: usize = $I; fn helper(&self, x: f64, i: usize) -> f64 { $R }"),
    ('L', "let (mut x, mut y, mut i, mut a) = (q[0], p[1], 1, [q[1], p[0], q[2]]); let mut f = |x| x * x;
        let mut v = vector![x, y, 1.0]; let mut m = v * v.transpose() + Matrix3::identity();"),
    ('D', "struct M { h: f64, n: usize, on: bool, a: [f64; 3], list: Vec<f64>, v: Vector3<f64>, m: Matrix3<f64> }"),
];

/// `template`, with its holes filled.
pub fn expand(template: &str, choices: &[u8]) -> String {
    let (mut choices, mut text, mut pending) = (choices.iter(), String::new(), vec![template]);
    while let Some(rest) = pending.pop() {
        let Some((before, after)) = rest.split_once('$') else {
            text += rest;
            continue;
        };
        let (_, rule) = RULES
            .iter()
            .find(|(name, _)| after.starts_with(*name))
            .unwrap();
        let alternatives: Vec<&str> = rule.split('¦').collect();
        let choice = usize::from(*choices.next().unwrap_or(&0)) % alternatives.len();
        text += before;
        pending.extend([&after[1..], alternatives[choice].trim()]);
    }
    text
}
