//! Searches the silent firings that lead to an activity, or to a final marking.
//!
//! Trying all of them is hopeless: twenty optional activities side by side give a million markings. So at
//! each marking only a stubborn set is tried. It starts with the transitions of which the goal needs one. For
//! a member that is disabled, it holds all silent transitions that fill one place that it lacks. For a member
//! that is enabled, it holds all silent transitions that need a place that it drains. In any sequence to the
//! goal, the first member can then move to the front without changing the result, so nothing is lost. The
//! silent firings that are left out stay possible after the activity.

use super::interner::Interner;
use crate::{Marking, PlaceId, Transition, TransitionId};

/// What the firings are to lead to.
#[derive(Clone, Copy)]
pub(super) enum Goal<'g> {
    /// Firing one of these visible transitions.
    Firing(&'g [TransitionId]),
    Marking(&'g [u64]),
}

/// The silent transitions at a place.
#[derive(Clone, Default)]
struct Neighbours {
    filling: Vec<TransitionId>,
    draining: Vec<TransitionId>,
    needing: Vec<TransitionId>,
}

pub(super) struct Search {
    transitions: Vec<Transition>,
    /// For each transition, the places that it leaves with fewer tokens.
    drained: Vec<Vec<PlaceId>>,
    neighbours: Vec<Neighbours>,
    seen: Interner,
    /// The markings at the goal, the nearest first.
    pub(super) found: Interner,
    members: Vec<TransitionId>,
    is_member: Vec<bool>,
    enabled: Vec<TransitionId>,
}

impl Search {
    /// The transitions must know no capacities.
    pub(super) fn new(transitions: Vec<Transition>, places: usize) -> Search {
        let (mut neighbours, mut drained) = (vec![Neighbours::default(); places], Vec::new());
        for (id, transition) in TransitionId::all().zip(&transitions) {
            let changes = transition.changes();
            drained.push(changes.iter().filter(|(_, change)| *change < 0).map(|(place, _)| *place).collect());
            if transition.is_silent {
                transition.inputs.iter().for_each(|arc| neighbours[arc.place].needing.push(id));
                for (place, change) in changes {
                    let Neighbours { filling, draining, .. } = &mut neighbours[place];
                    if change > 0 { filling } else { draining }.push(id);
                }
            }
        }
        Search {
            is_member: vec![false; transitions.len()],
            transitions,
            drained,
            neighbours,
            seen: Interner::default(),
            found: Interner::default(),
            members: Vec::new(),
            enabled: Vec::new(),
        }
    }

    /// Fills `found` from the encoded markings in `starts`. `None` if it had to give up on the way.
    pub(super) fn run(&mut self, starts: &[u8], goal: Goal, most_markings: usize) -> Option<()> {
        self.seen.clear();
        self.found.clear();
        for start in starts.split_inclusive(|byte| *byte == 0) {
            self.seen.intern(start);
        }
        let (mut marking, mut successor, mut code) = (vec![0; self.neighbours.len()], Marking::new(), Vec::new());
        let mut next = 0;
        while next < self.seen.len() {
            (next < most_markings).then_some(())?;
            decode(self.seen.get(next as u32), &mut marking);
            if matches!(goal, Goal::Marking(wanted) if wanted == marking) {
                self.found.intern(self.seen.get(next as u32));
                break;
            }
            self.choose(&marking, goal);
            for transition in self.enabled.iter().map(|id| &self.transitions[*id]) {
                successor.clone_from(&marking);
                transition.fire(&mut successor)?;
                encode(&successor, &mut code);
                if transition.is_silent { &mut self.seen } else { &mut self.found }.intern(&code);
            }
            next += 1;
        }
        Some(())
    }

    /// Puts the enabled members of a stubborn set in `enabled`.
    fn choose(&mut self, marking: &[u64], goal: Goal) {
        let Search { transitions, drained, neighbours, members, is_member, enabled, .. } = self;
        members.drain(..).for_each(|id| is_member[id] = false);
        enabled.clear();
        let mut add = |members: &mut Vec<TransitionId>, ids: &[TransitionId]| {
            members.extend(ids.iter().filter(|id| !std::mem::replace(&mut is_member[**id], true)));
        };
        match goal {
            Goal::Firing(visible) => add(members, visible),
            Goal::Marking(wanted) => {
                let wrong = marking.iter().zip(wanted).zip(&*neighbours).filter(|((has, wants), _)| has != wants);
                let cures =
                    wrong.map(|((has, wants), place)| if has < wants { &place.filling } else { &place.draining });
                add(members, cures.min_by_key(|cures| cures.len()).map_or(&[], Vec::as_slice));
            }
        }
        let mut next = 0;
        while let Some(&id) = members.get(next) {
            let lacking = transitions[id].inputs.iter().filter(|arc| marking[arc.place] < arc.weight);
            match lacking.map(|arc| &neighbours[arc.place].filling).min_by_key(|filling| filling.len()) {
                Some(filling) => add(members, filling),
                None => {
                    enabled.push(id);
                    drained[id].iter().for_each(|place| add(members, &neighbours[*place].needing));
                }
            }
            next += 1;
        }
    }
}

/// For each marked place, the distance from the one before and the tokens, in LEB128. The only 0 is the end.
pub(super) fn encode(marking: &[u64], code: &mut Vec<u8>) {
    code.clear();
    let mut previous = 0;
    for (position, tokens) in (1..).zip(marking).filter(|(_, tokens)| **tokens > 0) {
        for mut number in [position - previous, *tokens] {
            while number >= 0x80 {
                code.push(number as u8 | 0x80);
                number >>= 7;
            }
            code.push(number as u8);
        }
        previous = position;
    }
    code.push(0);
}

fn decode(code: &[u8], marking: &mut [u64]) {
    marking.fill(0);
    let value = |bytes: &[u8]| bytes.iter().rev().fold(0, |high, byte| high << 7 | u64::from(byte & 0x7F));
    let (mut numbers, mut position) = (code.split_inclusive(|byte| *byte < 0x80).map(value), 0);
    while let (Some(distance), Some(tokens)) = (numbers.next(), numbers.next()) {
        position += distance as usize;
        marking[position - 1] = tokens;
    }
}
