//! The change that a point with fixed neighbours would make, for each type that it might have.
//!
//! Any shared terms are left out, since they are the same whatever its type.

use super::Multitype;
use crate::neighbours::{Graph, Neighbour};
use crate::template::Template;

/// The terms of one point's changes that are not 0, and the space in which they are found.
#[derive(Default)]
pub struct Changes {
    /// Each term's place and value. The places run through the change of one type after another.
    pub terms: Vec<(usize, f64)>,
    /// One change in full, which is all zeros between uses.
    dense: Vec<f64>,
    /// The distances from one neighbour to the points of each type.
    distances: Vec<Vec<f64>>,
}

impl Multitype {
    pub fn kinds(&self) -> usize {
        self.kinds
    }

    /// The length of the change of one type.
    pub fn change_length(&self) -> usize {
        self.first_shared()
    }

    /// Finds the `changes` that a `point` would make as each of some `kinds`, given the
    /// `labels` of the others. If the template treats the types alike, one kind serves for all.
    #[inline]
    pub fn changes_on(
        &self,
        graph: &Graph,
        labels: &[u8],
        point: usize,
        kinds: &[usize],
        changes: &mut Changes,
    ) {
        let (length, radius) = (self.change_length(), kinds.iter().map(|&kind| self.radii[kind]));
        let (radius, tolerance) = (radius.fold(0.0, f64::max), graph.tolerance);
        changes.dense.resize(kinds.len() * length, 0.0);
        let mut some_respond = false;
        for Neighbour { id, distance } in graph.within(point, radius) {
            let other = usize::from(labels[id]);
            for (number, &kind) in kinds.iter().enumerate() {
                let change = &mut changes.dense[number * length..][..length];
                for part in self.parts([kind, other]) {
                    if distance <= part.radius + tolerance {
                        let terms = &mut change[other * self.pair_terms..][part.terms.clone()];
                        part.template.add_neighbour(distance, tolerance, terms);
                        some_respond |= part.template.neighbours_respond();
                    }
                }
                if self.core([kind, other]).is_some_and(|core| distance < core - tolerance) {
                    change[length - 1] += 1.0;
                }
            }
        }
        if some_respond {
            self.add_responses(graph, labels, (point, radius), kinds, changes);
        }
        changes.terms.clear();
        for (place, term) in changes.dense.iter_mut().enumerate().filter(|term| *term.1 != 0.0) {
            changes.terms.push((place, std::mem::take(term)));
        }
    }

    /// Adds what the `point` would do, as each of the `kinds`, to the contributions of its neighbours
    /// within `radius`.
    fn add_responses(
        &self,
        graph: &Graph,
        labels: &[u8],
        (point, radius): (usize, f64),
        kinds: &[usize],
        Changes { dense, distances, .. }: &mut Changes,
    ) {
        distances.resize(self.kinds, Vec::new());
        for Neighbour { id, distance } in graph.within(point, radius) {
            let other = usize::from(labels[id]);
            for next in graph.within(id, radius).filter(|next| next.id != point) {
                distances[usize::from(labels[next.id])].push(next.distance);
            }
            for (&kind, change) in kinds.iter().zip(dense.chunks_exact_mut(self.change_length())) {
                for part in self.parts([kind, other]) {
                    if distance <= part.radius + graph.tolerance {
                        let terms = &mut change[other * self.pair_terms..][part.terms.clone()];
                        let counted = distances[kind].iter().copied();
                        part.template.add_response(counted, graph.tolerance, terms);
                    }
                }
            }
            distances.iter_mut().for_each(Vec::clear);
        }
    }
}
