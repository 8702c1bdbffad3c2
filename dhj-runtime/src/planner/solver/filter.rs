//! The filter, and the tests that accept a trial point: steps of Wächter and Biegler.

use super::merit::Merit;
use super::thresholds::{
    BLOCKED_SEARCHES, FILTER_ENTRIES, FREE_THETA, LARGE_THETA, PHI_MARGIN, SMALL_THETA,
    THETA_GROWTH, THETA_MARGIN,
};

/// What a trial point is judged against.
#[derive(Clone, Copy)]
pub(super) struct Reference {
    pub now: Merit,
    /// The slope of `φ` along the step.
    pub slope: f64,
    /// The round-off in `φ`.
    pub noise: f64,
    /// The change in `φ` that is worth a change of 1 in `θ`.
    pub unit: f64,
}

/// The merits that a step must improve on, in one way or the other.
#[derive(Debug, Default)]
pub(super) struct Filter {
    entries: [Merit; FILTER_ENTRIES],
    added: usize,
    /// The `μ` of the entries.
    mu: f64,
    /// The barrier's terms over `-μ` at the iterate, less their value when the filter was cleared.
    pub logs: f64,
    /// The size of `θ` at the start.
    theta: f64,
    /// How many searches in a row the entries have cut short, and whether this one is among them.
    blocked: (usize, bool),
}

impl Filter {
    pub fn clear(&mut self) {
        (self.added, self.logs, self.blocked) = (0, 0.0, (0, false));
    }

    /// Begins a search in the barrier problem of `mu`.
    pub fn begin(&mut self, mu: f64) {
        self.blocked = (
            if self.blocked.1 {
                self.blocked.0 + 1
            } else {
                0
            },
            false,
        );
        if self.mu != mu || self.blocked.0 >= BLOCKED_SEARCHES {
            self.clear();
            self.mu = mu;
        }
    }

    /// Whether to accept the point at `alpha`. If it is accepted for its `θ`, the filter grows.
    pub fn accepts(&mut self, reference: &Reference, trial: Merit, alpha: f64) -> bool {
        let Reference {
            now,
            slope,
            noise,
            unit,
        } = *reference;
        if self.theta == 0.0 {
            self.theta = now.theta.max(1.0);
        }
        let most = (THETA_GROWTH * now.theta)
            .max(FREE_THETA)
            .min(LARGE_THETA * self.theta);
        let for_cost = now.theta <= SMALL_THETA * self.theta && -alpha * slope > unit * now.theta;
        let margin = Merit {
            theta: (1.0 - THETA_MARGIN) * now.theta,
            phi: now.phi - PHI_MARGIN * unit * now.theta + noise,
        };
        let improves = if for_cost {
            trial.phi <= now.phi + PHI_MARGIN * alpha * slope + noise
        } else {
            trial.theta <= margin.theta || trial.phi <= margin.phi
        };
        if !(improves && trial.theta <= most && trial.phi.is_finite()) {
            return false;
        }
        let mut entries = self.entries.iter().take(self.added);
        if !entries.all(|entry| trial.theta < entry.theta || trial.phi < entry.phi) {
            self.blocked.1 = true;
            return false;
        }
        if !for_cost && now.theta > 0.0 {
            self.entries[self.added % FILTER_ENTRIES] = margin;
            self.added += 1;
        }
        true
    }
}
