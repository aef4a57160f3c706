//! Glues nets along their places of the same name.

use foldhash::HashMap;

use crate::names::Namespace;
use crate::problem::quoted;
use crate::{Marking, Net, Place, PlaceId, Problem};

const MOST_FINAL_MARKINGS: usize = 10_000;

/// Both nets side by side, with one place for each name that they share.
pub fn compose(first: &Net, second: &Net, warnings: &mut Vec<Problem>) -> Result<Net, Problem> {
    let mut net = first.clone();
    let mut ids = Namespace::default();
    for id in first.places.iter().map(|place| &place.id).chain(first.transitions.iter().map(|it| &it.id)) {
        ids.claim(id);
    }
    let (ours, theirs) = (places_by_name(first), places_by_name(second));
    let mut positions = Vec::new();
    for place in &second.places {
        positions.push(match (ours.get(&*place.name).map(Vec::as_slice), theirs[&*place.name].len()) {
            (None, _) => {
                net.places.push(Place { id: ids.claim(&place.id), ..place.clone() });
                PlaceId::new(net.places.len() - 1)
            }
            (Some(&[shared]), 1) => {
                glue(&mut net.places[shared], place, warnings);
                shared
            }
            _ => {
                let message = format!("one net has several places named {}", quoted(&place.name));
                return Err(Problem::new(message).help("rename all but the one that is to be glued"));
            }
        });
    }
    if net.places.len() == first.places.len() + second.places.len() {
        warnings.push(Problem::new("the nets have no place name in common, so they stay apart"));
    }
    for mut transition in second.transitions.iter().cloned() {
        transition.id = ids.claim(&transition.id);
        transition.inputs.iter_mut().chain(&mut transition.outputs).for_each(|arc| arc.place = positions[arc.place]);
        transition.merge_arcs()?;
        net.transitions.push(transition);
    }
    let names = [&first.name, &second.name].into_iter().filter(|name| !name.is_empty());
    net.name = names.cloned().collect::<Vec<_>>().join(" + ");
    net.final_markings = final_markings(first, second, &positions, net.places.len())?;
    net.check_capacities()?;
    Ok(net)
}

fn places_by_name(net: &Net) -> HashMap<&str, Vec<PlaceId>> {
    let mut places = HashMap::<_, Vec<_>>::default();
    PlaceId::all().zip(&net.places).for_each(|(id, place)| places.entry(&*place.name).or_default().push(id));
    places
}

fn glue(kept: &mut Place, other: &Place, warnings: &mut Vec<Problem>) {
    if kept.initial == 0.0 {
        kept.initial = other.initial;
    } else if other.initial != 0.0 && other.initial != kept.initial {
        let (name, first, second) = (quoted(&kept.name), kept.initial, other.initial);
        let message = format!("place {name} starts with {first} in one net and {second} in the next; it gets {first}");
        warnings.push(Problem::new(message).help("`--initial PLACE=N` sets another number"));
    }
    kept.capacity = kept.capacity.into_iter().chain(other.capacity).min();
}

/// Each final marking of one net with each of the other. Where one net hands tokens on, the taker decides.
fn final_markings(first: &Net, second: &Net, positions: &[PlaceId], places: usize) -> Result<Vec<Marking>, Problem> {
    if first.final_markings.is_empty() && second.final_markings.is_empty() {
        return Ok(Vec::new());
    }
    let (ours, theirs) = (first.accepted_markings(), second.accepted_markings());
    if ours.len() * theirs.len() > MOST_FINAL_MARKINGS {
        return Err(Problem::new(format!("together the nets have more than {MOST_FINAL_MARKINGS} final markings")));
    }
    let (we_take, they_take) = (first.consumed_places(), second.consumed_places());
    let join = |ours: &Marking, theirs: &Marking| {
        let mut marking = ours.clone();
        marking.resize(places, 0);
        for ((place, tokens), they_take) in positions.iter().zip(theirs).zip(&they_take) {
            marking[*place] = match (we_take.get(place.index()), they_take) {
                (Some(true), false) => marking[*place],
                (Some(false), true) => *tokens,
                _ => marking[*place].max(*tokens),
            };
        }
        marking
    };
    Ok(ours.iter().flat_map(|ours| theirs.iter().map(|theirs| join(ours, theirs))).collect())
}
