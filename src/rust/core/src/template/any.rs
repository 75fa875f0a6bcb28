//! The list of templates, and one type that can be any of them.
//!
//! Hot loops are compiled once for each template, through [`each_template`]. The others take
//! [`Any`], which keeps the build short. So do all loops for the templates whose work outweighs
//! the cost of choosing between them.

use super::*;

pub enum Any {
    NoInteraction(NoInteraction),
    Strauss(Strauss),
    HardCore(HardCore),
    StraussHard(StraussHard),
    Multiscale(Multiscale),
    Geyer(Geyer),
    Area(Area),
    RandomCluster(RandomCluster),
    PairPotential(PairPotential),
    Hybrid(Hybrid),
    Multitype(Box<Multitype>),
}

/// Evaluates `$body` with `$template` bound to the template in an [`Any`]. With `hot`, the
/// templates that would gain little stay in the [`Any`], and share one copy of the body.
#[macro_export]
macro_rules! each_template {
    (hot $any:expr, |$template:ident| $body:expr) => {
        $crate::each_template!($any, |$template| $body, $template => $body)
    };
    ($any:expr, |$template:ident| $body:expr) => {
        $crate::each_template!(
            $any,
            |$template| $body,
            $crate::template::Any::NoInteraction($template) => $body,
            $crate::template::Any::StraussHard($template) => $body,
            $crate::template::Any::Geyer($template) => $body,
            $crate::template::Any::Area($template) => $body,
            $crate::template::Any::RandomCluster($template) => $body,
            $crate::template::Any::PairPotential($template) => $body,
            $crate::template::Any::Hybrid($template) => $body,
            $crate::template::Any::Multitype($template) => $body
        )
    };
    ($any:expr, |$template:ident| $body:expr, $($slow:pat => $arm:expr),+) => {{
        use $crate::template::Any;
        match $any {
            Any::Strauss($template) => $body,
            Any::HardCore($template) => $body,
            Any::Multiscale($template) => $body,
            $($slow => $arm,)+
        }
    }};
}

impl Any {
    /// The template of this `name` in R, whose `shape` is as its rules there give it.
    pub fn new(name: &str, shape: &[f64], geometry: &impl Volumes) -> Self {
        match name {
            "no_interaction" => Self::NoInteraction(NoInteraction),
            "strauss" => Self::Strauss(Strauss { r: shape[0] }),
            "hard_core" => Self::HardCore(HardCore { r: shape[0] }),
            "strauss_hard" => Self::StraussHard(StraussHard { r: shape[0], hc: shape[1] }),
            "multiscale" => Self::Multiscale(Multiscale::new(shape)),
            "geyer_saturation" => Self::Geyer(Geyer { r: shape[0], sat: shape[1] }),
            "area_interaction" => Self::Area(Area::new(shape[0], geometry)),
            "random_cluster" => Self::RandomCluster(RandomCluster { r: shape[0] }),
            "pair_potential" => {
                Self::PairPotential(PairPotential::new(shape[0], shape[1], shape[2] as usize))
            }
            other => panic!("unknown template {other}"),
        }
    }
}

impl Template for Any {
    type Term = f64;
    type Change = Terms<f64>;

    fn is_continuous(&self) -> bool {
        each_template!(self, |template| template.is_continuous())
    }

    fn is_graded(&self) -> bool {
        each_template!(self, |template| template.is_graded())
    }

    fn counts_pairs(&self) -> bool {
        each_template!(self, |template| template.counts_pairs())
    }

    fn is_pairwise(&self) -> bool {
        each_template!(self, |template| template.is_pairwise())
    }

    fn is_local(&self) -> bool {
        each_template!(self, |template| template.is_local())
    }

    fn terms(&self) -> usize {
        each_template!(self, |template| template.terms())
    }

    fn slots(&self, kind: usize) -> Option<&[usize]> {
        each_template!(self, |template| template.slots(kind))
    }

    fn same_type_terms(&self, kind: usize) -> Vec<(usize, f64)> {
        each_template!(self, |template| template.same_type_terms(kind))
    }

    fn like_terms(&self) -> Vec<Range<usize>> {
        each_template!(self, |template| template.like_terms())
    }

    fn treats_types_alike(&self) -> bool {
        each_template!(self, |template| template.treats_types_alike())
    }

    fn search_radius(&self) -> f64 {
        each_template!(self, |template| template.search_radius())
    }

    fn term_range(&self, term: usize) -> f64 {
        each_template!(self, |template| template.term_range(term))
    }

    fn counted_band(&self, term: usize) -> Option<(f64, f64)> {
        each_template!(self, |template| template.counted_band(term))
    }

    fn hard_core(&self, psi: &[f64]) -> f64 {
        each_template!(self, |template| template.hard_core(psi))
    }

    fn finest_range(&self) -> f64 {
        each_template!(self, |template| template.finest_range())
    }

    fn change_range(&self, term: usize) -> (f64, f64) {
        each_template!(self, |template| template.change_range(term))
    }

    fn change_error(&self) -> f64 {
        each_template!(self, |template| template.change_error())
    }

    #[inline(never)]
    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
    ) -> Self::Change {
        if let Self::Multitype(template) = self {
            return template.change(around, site, balls);
        }
        crate::vector::vectorised(
            #[inline(always)]
            || each_template!(self, |template| widen(&template.change(around, site, balls))),
        )
    }

    #[inline(always)]
    fn factor<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
        factors: &Factors,
    ) -> f64 {
        match self {
            Self::Multitype(template) => template.factor(around, site, balls, factors),
            _ => factors.of(&self.change(around, site, balls)),
        }
    }

    #[inline(always)]
    fn add_to_statistic<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
        times: f64,
        statistic: &mut [f64],
    ) {
        match self {
            Self::Multitype(template) => {
                template.add_to_statistic(around, site, balls, times, statistic)
            }
            _ => add_placed(
                self,
                site.at.kind(),
                &self.change(around, site, balls),
                times,
                statistic,
            ),
        }
    }

    #[inline(always)]
    fn add_neighbour(&self, distance: f64, tolerance: f64, change: &mut [f64]) {
        each_template!(self, |template| template.add_neighbour(distance, tolerance, change))
    }

    #[inline(always)]
    fn neighbours_respond(&self) -> bool {
        each_template!(self, |template| template.neighbours_respond())
    }

    #[inline(always)]
    fn add_response(
        &self,
        distances: impl Iterator<Item = f64>,
        tolerance: f64,
        change: &mut [f64],
    ) {
        each_template!(self, |template| template.add_response(distances, tolerance, change))
    }
}

#[inline(always)]
fn widen(change: &[impl Term]) -> Terms<f64> {
    // A single term is by far the most common, and this is quicker than collecting it.
    if let [term] = change {
        return Terms::from_buf_and_len([(*term).into(); 16], 1);
    }
    change.iter().map(|&term| term.into()).collect()
}
