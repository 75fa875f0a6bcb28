//! The chance of each label at a point, given the labels of the others. For the type k it is
//! proportional to exp(intercept of k + offset + slopes of k · τ + ψ · change).

use crate::fit::{Layout, Trend};
use crate::neighbours::Graph;
use crate::template::{Changes, Multitype, Template};
use crate::vector::{decay, larger};

pub struct LabelModel<'a> {
    pub graph: &'a Graph,
    template: &'a Multitype,
    /// The design τ at each point. Each of its columns has a slope for each type in turn.
    trend: Trend<'a>,
    /// For each point, an offset for each type. It is empty if there are none.
    offsets: &'a [f64],
    /// Whether one change serves for all types.
    alike: bool,
    /// The types whose changes must be found: the first if they are alike, and otherwise all.
    distinct: Vec<usize>,
}

/// The parameters of a [`LabelModel`], laid out for finding chances.
pub struct Coefficients {
    /// The intercept of each type, and then their slopes for one column after another.
    first_order: Vec<f64>,
    /// For each term of a change, its ψ for a point of each type.
    psi: Vec<f64>,
}

impl<'a> LabelModel<'a> {
    pub fn new(
        graph: &'a Graph,
        template: &'a Multitype,
        trend: Trend<'a>,
        offsets: &'a [f64],
    ) -> Self {
        let alike = template.treats_types_alike();
        let distinct = (0..if alike { 1 } else { template.kinds() }).collect();
        Self { graph, template, trend, offsets, alike, distinct }
    }

    pub fn kinds(&self) -> usize {
        self.template.kinds()
    }

    pub fn layout(&self) -> Layout {
        let (intercepts, terms) = (self.kinds(), self.template.terms());
        Layout { intercepts, terms, columns: intercepts * self.trend.columns }
    }

    /// A very low number stands for −∞, so that chances can be compared when all are 0.
    pub fn coefficients(&self, parameters: &[f64]) -> Coefficients {
        let (layout, kinds) = (self.layout(), self.kinds());
        let finite = |k: usize| larger(parameters[k], -1e200);
        let psi = (0..self.template.change_length() * kinds)
            .map(|cell| self.position(cell % kinds, cell / kinds).map_or(0.0, finite));
        Coefficients {
            first_order: (0..kinds).chain(layout.slopes()).map(finite).collect(),
            psi: psi.collect(),
        }
    }

    /// The position among the parameters of the ψ of one `term` of the change of this `kind`.
    #[inline(always)]
    fn position(&self, kind: usize, term: usize) -> Option<usize> {
        self.layout().psi().nth(self.template.slots(kind)?[term])
    }

    /// Finds the `changes` that a `point` would make, given the `labels` of the others.
    #[inline(always)]
    pub fn find_changes(&self, labels: &[u8], point: usize, changes: &mut Changes) {
        self.template.changes_on(self.graph, labels, point, &self.distinct, changes);
    }

    /// The log of the chance of the second of two `kinds` at a `point` over that of the first, given the
    /// `labels` of the others.
    #[inline(always)]
    pub fn log_ratio(
        &self,
        labels: &[u8],
        point: usize,
        kinds: [usize; 2],
        coefficients: &Coefficients,
        changes: &mut Changes,
    ) -> f64 {
        let (count, length) = (self.kinds(), self.template.change_length());
        let found = &kinds[..if self.alike { 1 } else { 2 }];
        self.template.changes_on(self.graph, labels, point, found, changes);
        let gap = |values: &[f64]| values[kinds[1]] - values[kinds[0]];
        let design = [1.0].iter().chain(self.trend.row(point));
        let columns = coefficients.first_order.chunks_exact(count).zip(design);
        let first_order: f64 = columns.map(|(values, design)| gap(values) * design).sum();
        let of_term = |&(place, value): &(usize, f64)| {
            value
                * if self.alike {
                    gap(&coefficients.psi[place * count..])
                } else if place < length {
                    -coefficients.psi[place * count + kinds[0]]
                } else {
                    coefficients.psi[(place - length) * count + kinds[1]]
                }
        };
        let offset = self.offset(point, kinds[1]) - self.offset(point, kinds[0]);
        first_order + offset + changes.terms.iter().map(of_term).sum::<f64>()
    }

    /// The distance within which a point has neighbours.
    pub fn radius(&self) -> f64 {
        self.template.search_radius()
    }

    /// Fills `odds` with numbers in proportion to the chance of each type at a `point` whose changes
    /// have these `terms`. The largest is 1, and the log of the divisor that makes it so is returned.
    #[inline(always)]
    pub fn odds(
        &self,
        point: usize,
        terms: &[(usize, f64)],
        coefficients: &Coefficients,
        odds: &mut [f64],
    ) -> f64 {
        let kinds = self.kinds();
        odds.copy_from_slice(&coefficients.first_order[..kinds]);
        let mut add = |values: &[f64], times: f64| {
            odds.iter_mut().zip(values).for_each(|(total, value)| *total += times * value);
        };
        add(self.offsets.get(point * kinds..).unwrap_or_default(), 1.0);
        let slopes = coefficients.first_order[kinds..].chunks_exact(kinds);
        slopes.zip(self.trend.row(point)).for_each(|(slopes, &value)| add(slopes, value));
        if self.alike {
            terms.iter().for_each(|&(term, value)| add(&coefficients.psi[term * kinds..], value));
        } else {
            let length = self.template.change_length();
            for &(place, value) in terms {
                let (kind, term) = (place / length, place % length);
                odds[kind] += value * coefficients.psi[term * kinds + kind];
            }
        }
        let top = odds.iter().fold(f64::NEG_INFINITY, |top, &value| larger(top, value));
        odds.iter_mut().for_each(|value| *value = decay(top - *value));
        top
    }

    /// The offset of one type at a point.
    pub fn offset(&self, point: usize, kind: usize) -> f64 {
        self.offsets.get(point * self.kinds() + kind).copied().unwrap_or(0.0)
    }

    /// Visits what the parameters multiply at a `point` whose changes have these `terms`, for one
    /// type after another. `visit` gets the type, the position of the parameter and the value.
    #[inline(always)]
    pub fn each_entry(
        &self,
        point: usize,
        mut terms: &[(usize, f64)],
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        let (kinds, length) = (self.kinds(), self.template.change_length());
        let first_slope = self.layout().slopes().start;
        for kind in 0..kinds {
            visit(kind, kind, 1.0);
            for (column, &value) in self.trend.row(point).iter().enumerate() {
                visit(kind, first_slope + column * kinds + kind, value);
            }
            let first = if self.alike { 0 } else { kind * length };
            let count = terms.iter().take_while(|term| term.0 < first + length).count();
            for &(place, value) in &terms[..count] {
                if let Some(position) = self.position(kind, place - first) {
                    visit(kind, position, value);
                }
            }
            terms = if self.alike { terms } else { &terms[count..] };
        }
    }
}
