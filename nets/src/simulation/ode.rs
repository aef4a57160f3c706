//! The differential equations of mass action, by the Dormand–Prince method with step-size control.
//!
//! A transition's flux is its rate times each input's amount to the power of its weight. The state is the
//! amounts, and after them the integral of each flux.

use super::table::{Column, Number, Sample};
use crate::problem::quoted;
use crate::{Net, PlaceId, Problem};

const RELATIVE_ERROR: f64 = 1e-10;
/// As a share of the smallest initial amount, or of 1.
const ABSOLUTE_ERROR: f64 = 1e-14;
/// Between two rows, the steps times the size of the net.
const MOST_WORK: usize = 100_000_000;

/// The last stage is the solution of order 5.
const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// Its difference from the solution of order 4.
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339_200.0, 22.0 / 525.0, -1.0 / 40.0];

pub(super) struct Solver<'n> {
    equations: Equations<'n>,
    time: f64,
    step: f64,
    state: Vec<f64>,
    trial: Vec<f64>,
    /// The first is that of `state`.
    slopes: [Vec<f64>; 7],
    absolute_error: f64,
}

struct Equations<'n> {
    net: &'n Net,
    rates: Vec<f64>,
    changes: Vec<Vec<(PlaceId, i64)>>,
}

impl Equations<'_> {
    fn slope(&self, state: &[f64], slope: &mut [f64]) {
        let (amounts, fluxes) = slope.split_at_mut(self.net.places.len());
        amounts.fill(0.0);
        for (id, transition) in self.net.transitions.iter().enumerate() {
            let factors = transition.inputs.iter().map(|arc| state[arc.place].powi(arc.weight as i32));
            fluxes[id] = factors.fold(self.rates[id], |product, factor| product * factor);
            self.changes[id].iter().for_each(|(place, change)| amounts[*place] += *change as f64 * fluxes[id]);
        }
    }
}

impl<'n> Solver<'n> {
    pub(super) fn new(net: &'n Net, rates: Vec<f64>) -> Result<Solver<'n>, Problem> {
        if let Some(place) = net.places.iter().find(|place| place.capacity.is_some()) {
            let message = format!("differential equations cannot honour the capacity of place {}", quoted(&place.name));
            return Err(Problem::new(message).help("a stochastic run can"));
        }
        let mut state: Vec<f64> = net.places.iter().map(|place| place.initial).collect();
        let smallest = state.iter().copied().filter(|amount| *amount > 0.0).fold(1.0, f64::min);
        state.resize(net.places.len() + net.transitions.len(), 0.0);
        let equations = Equations { net, rates, changes: net.transitions.iter().map(|it| it.changes()).collect() };
        let mut slopes = std::array::from_fn(|_| vec![0.0; state.len()]);
        equations.slope(&state, &mut slopes[0]);
        let absolute_error = (ABSOLUTE_ERROR * smallest).max(f64::MIN_POSITIVE);
        Ok(Solver { equations, time: 0.0, step: f64::MAX, trial: state.clone(), state, slopes, absolute_error })
    }

    pub(super) fn advance_to(&mut self, end: f64) -> Result<(), Problem> {
        let most_steps = (MOST_WORK / (1 + self.state.len() + self.equations.net.arc_count())).max(10_000);
        for _ in 0..most_steps {
            if self.time >= end {
                return Ok(());
            }
            let step = self.step.min(end - self.time);
            if self.time + step == self.time {
                return Err(Problem::new(format!("the amounts grow beyond all bounds near time {:.6e}", self.time)));
            }
            let error = self.try_step(step);
            self.step = step * (0.9 * error.powf(-0.2)).clamp(0.1, 10.0);
            if error <= 1.0 {
                self.time = if step == end - self.time { end } else { self.time + step };
                std::mem::swap(&mut self.state, &mut self.trial);
                self.slopes.swap(0, 6);
            }
        }
        let time = self.time;
        Err(Problem::new(format!("the equations are too stiff: {most_steps} steps reached only time {time:.6e}"))
            .help("the limit is for each row, so a smaller `--every` gets further"))
    }

    /// Fills `trial`, and gives its error as a multiple of what is allowed.
    fn try_step(&mut self, step: f64) -> f64 {
        let mix = |slopes: &[Vec<f64>], weights: &[f64], at: usize| {
            step * weights.iter().zip(slopes).map(|(weight, slope)| weight * slope[at]).sum::<f64>()
        };
        for (stage, weights) in STAGES.iter().enumerate() {
            for (at, trial) in self.trial.iter_mut().enumerate() {
                *trial = self.state[at] + mix(&self.slopes, weights, at);
            }
            self.equations.slope(&self.trial, &mut self.slopes[stage + 1]);
        }
        let errors = self.state.iter().zip(&self.trial).enumerate().map(|(at, (old, new))| {
            let allowed = self.absolute_error + RELATIVE_ERROR * old.abs().max(new.abs());
            let error = mix(&self.slopes, &ERROR, at).abs() / allowed;
            if error.is_finite() && new.is_finite() { error } else { f64::INFINITY }
        });
        errors.fold(0.0, f64::max)
    }
}

impl Sample for Solver<'_> {
    /// Rounding can leave a trace below 0, where the true solution never is.
    fn value(&self, column: Column, node: usize) -> Number {
        let places = self.equations.net.places.len();
        let value = match column {
            Column::Markings => self.state[node],
            Column::Firings => self.state[places + node],
            Column::Fluxes => self.slopes[0][places + node],
        };
        Number::Real(if value > 0.0 { value } else { 0.0 })
    }
}
