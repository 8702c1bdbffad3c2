//! Schemes as sequences of kicks and drifts, which is what makes them explicit for a separable `H`.

use super::tableau::Tableau;

/// One stage. A kick adds `h × weight × force` to `p`; a drift, `h × weight × velocity` to `q`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stage {
    pub weight: f64,
    /// Its time, as a fraction of the step.
    pub node: f64,
    pub kick_first: bool,
}

/// A drift and then a kick, each as its weight and its node.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Move {
    pub drift: (f64, f64),
    pub kick: (f64, f64),
}

/// The sub-steps of a symmetric composition of a symmetric method of order 2.
///
/// Order 4 is Suzuki's five-step fractal (Phys. Lett. A 146, 1990). Orders 6 and 8 are Kahan and
/// Li's s9odr6a and s17odr8a (Math. Comp. 66, 1997).
#[allow(clippy::excessive_precision)]
pub fn composition(order: usize) -> Vec<f64> {
    let first_half = match order {
        4 => vec![1.0 / (4.0 - 4.0_f64.cbrt()); 2],
        6 => vec![
            0.392_161_444_007_314_139_279,
            0.332_599_136_789_359_438_600,
            -0.706_246_172_557_639_359_810,
            0.082_213_596_293_550_800_231,
        ],
        _ => vec![
            0.130_202_483_088_890_080_879,
            0.561_162_981_775_108_384_562,
            -0.389_474_962_644_847_286_408,
            0.158_841_906_555_155_600_896,
            -0.395_903_894_133_237_577_336,
            0.184_539_640_978_315_707_092,
            0.258_374_387_686_322_047_294,
            0.295_011_723_609_310_298_871,
        ],
    };
    let middle = 1.0 - 2.0 * first_half.iter().sum::<f64>();
    first_half
        .iter()
        .copied()
        .chain([middle])
        .chain(first_half.iter().rev().copied())
        .collect()
}

/// A Störmer–Verlet step for each of `substeps`.
pub fn verlet_stages(substeps: &[f64]) -> Vec<Stage> {
    let mut stages = Vec::new();
    let mut node = 0.0;
    for (index, &length) in substeps.iter().enumerate() {
        stages.push(Stage {
            weight: length / 2.0,
            node,
            kick_first: true,
        });
        node = if index + 1 == substeps.len() {
            1.0
        } else {
            node + length
        };
        stages.push(Stage {
            weight: length / 2.0,
            node,
            kick_first: false,
        });
    }
    stages
}

/// The stages of a Galerkin scheme in an order in which each needs only those before it, if any.
///
/// Stage `i` takes `μ_ij` of the drift of stage `j` and `1 - μ_ji` of its kick, so every `μ` must
/// be 0 or 1.
pub fn galerkin_stages(tableau: &Tableau) -> Option<Vec<Stage>> {
    let mu = &tableau.mu;
    let mut order: Vec<usize> = (0..mu.len()).collect();
    order.sort_by_key(|&i| (0..mu.len()).filter(|&j| j != i && mu[i][j] != 0.0).count());
    let in_order = order.iter().enumerate().all(|(place, &i)| {
        (mu[i][i] == 0.0 || mu[i][i] == 1.0)
            && order[..place]
                .iter()
                .all(|&j| mu[i][j] == 1.0 && mu[j][i] == 0.0)
    });
    let stage = |&i: &usize| Stage {
        weight: tableau.weights[i],
        node: tableau.nodes[i],
        kick_first: mu[i][i] == 0.0,
    };
    in_order.then(|| order.iter().map(stage).collect())
}

/// The stages of the inverse step, which runs with `-h` from the step's end.
pub fn reversed(stages: &[Stage]) -> Vec<Stage> {
    let mirror = |stage: &Stage| Stage {
        weight: stage.weight,
        node: 1.0 - stage.node,
        kick_first: !stage.kick_first,
    };
    stages.iter().rev().map(mirror).collect()
}

/// `stages` with neighbouring kicks and drifts merged. The first move has no drift.
pub fn moves(stages: &[Stage], velocity_is_timed: bool) -> Vec<Move> {
    let mut moves = vec![Move::default()];
    for stage in stages {
        for kick in [stage.kick_first, !stage.kick_first] {
            let (index, last) = (moves.len() - 1, moves[moves.len() - 1]);
            if kick && (last.kick.0 == 0.0 || last.kick.1 == stage.node) {
                moves[index].kick = (last.kick.0 + stage.weight, stage.node);
            } else if kick {
                moves.push(Move {
                    drift: (0.0, stage.node),
                    kick: (stage.weight, stage.node),
                });
            } else if index > 0 && last.kick.0 == 0.0 && !velocity_is_timed {
                moves[index].drift.0 += stage.weight;
            } else {
                moves.push(Move {
                    drift: (stage.weight, stage.node),
                    kick: (0.0, 0.0),
                });
            }
        }
    }
    moves
}
