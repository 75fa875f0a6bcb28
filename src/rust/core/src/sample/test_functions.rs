//! The test functions whose innovations are the control variates.
//!
//! The changes in the statistics explain most of the statistics' variation. What they leave is the
//! difference between the likelihood and the pseudolikelihood, and the other functions aim at that.

use super::Request;
use crate::field::Powers;
use crate::space::Place;
use crate::template::{placed, Template};

/// Points interact through a third one up to twice their range apart. The neighbours within this
/// many ranges stand for that, and about halve what is left unexplained.
pub(super) const WIDE_RANGE: f64 = 1.5;

/// What is known of a place in a pattern.
pub(super) struct Surroundings<A, T: Template> {
    pub at: A,
    /// Its weight, times its chance of being free.
    pub activity: f64,
    /// The points within the search radius, and within [`WIDE_RANGE`] times that.
    pub neighbours: u32,
    pub wide_neighbours: u32,
    /// The change that a point here makes, and the one that it would make to the given points alone.
    pub change: T::Change,
    pub against_given: Option<T::Change>,
}

/// Where each kind of test function begins. The first two are the activity and the wide neighbours.
/// Those from `counts` on are the changes in the statistics.
#[derive(Debug, Clone, Copy)]
pub(super) struct Columns {
    /// The products of the activity with the first two. They are left out along a direction, where
    /// too few patterns are drawn to afford them.
    uneven: usize,
    /// The neighbours, and whether there are none. They are left out if the statistic counts pairs.
    near: usize,
    /// The change against the given points, if there are any.
    pub given: usize,
    pub counts: usize,
    pub terms: usize,
    pub powers: usize,
    pub size: usize,
}

pub(super) struct Tests<'r, T> {
    template: &'r T,
    pub direction: Option<&'r [f64]>,
    by_kind: &'r [f64],
    powers: Option<&'r Powers>,
    pub columns: Columns,
}

impl<'r, T: Template> Tests<'r, T> {
    /// The test functions for points of so many `kinds`.
    pub fn new(template: &'r T, kinds: usize, has_given: bool, request: &Request<'r>) -> Self {
        let Request { direction, by_kind, powers, .. } = *request;
        let [kinds, terms] = if direction.is_some() { [1, 1] } else { [kinds, template.terms()] };
        let uneven = 2;
        let near = uneven + if direction.is_some() { 0 } else { 2 };
        let given = near + if template.counts_pairs() { 0 } else { 2 };
        let counts = given + if has_given { terms } else { 0 };
        let columns = Columns {
            terms: counts + kinds,
            powers: counts + kinds + terms,
            size: counts + kinds + terms + powers.map_or(0, Powers::count),
            uneven,
            near,
            given,
            counts,
        };
        Self { template, direction, by_kind, powers, columns }
    }

    /// What a point of this `kind` adds by itself to the statistic along a direction.
    #[inline(always)]
    pub fn own_part(&self, kind: usize) -> f64 {
        self.by_kind.get(kind).copied().unwrap_or(0.0)
    }

    /// Visits the test functions at a place, each with its column. Some that are 0 are left out, and
    /// a column that comes more than once is the sum of its values.
    #[inline(always)]
    pub fn each<A: Place>(&self, here: &Surroundings<A, T>, mut visit: impl FnMut(usize, f64)) {
        let (columns, kind) = (self.columns, here.at.kind());
        let (activity, wide) = (here.activity, f64::from(here.wide_neighbours));
        visit(0, activity);
        visit(1, wide);
        if columns.uneven < columns.near {
            visit(columns.uneven, activity * activity);
            visit(columns.uneven + 1, activity * wide);
        }
        if columns.near < columns.given {
            visit(columns.near, f64::from(here.neighbours));
            visit(columns.near + 1, f64::from(here.neighbours == 0));
        }
        visit(columns.counts + if self.direction.is_some() { 0 } else { kind }, 1.0);
        self.each_term(columns.terms, kind, &here.change, &mut visit);
        if !self.by_kind.is_empty() {
            visit(columns.terms, self.own_part(kind));
        }
        if let Some(change) = &here.against_given {
            self.each_term(columns.given, kind, change, &mut visit);
        }
        if let Some(powers) = self.powers {
            let mut column = columns.powers;
            powers.each(here.at, |power| {
                visit(column, power);
                column += 1;
            });
        }
    }

    /// Visits the terms of a `change`, whose columns begin at `first`.
    #[inline(always)]
    fn each_term(
        &self,
        first: usize,
        kind: usize,
        change: &T::Change,
        visit: &mut impl FnMut(usize, f64),
    ) {
        for (k, term) in placed(self.template, kind, change) {
            match self.direction {
                Some(along) => visit(first, along[k] * term),
                None => visit(first + k, term),
            }
        }
    }
}
