//! The questions that templates ask of a pattern, in the model's distance.

use super::seams::{meets_seam, search, search_tier};
use super::tiers::Tier;
use super::{Configuration, Geometry, Growth, Site};
use crate::neighbours::{CellGrid, Widths};
use crate::space::{Place, Point};

/// Whether `other` is within `limit` of `site`, whose `radii` for that distance are known.
#[inline(always)]
fn is_near<G: Geometry>(
    geometry: &G,
    site: Site<G::At>,
    other: &Site<G::At>,
    radii: (f64, f64),
    limit: f64,
) -> bool {
    let offset = geometry.window().offset(site.at.shadow(), other.at.shadow());
    let squared = offset.dot(offset);
    (G::At::FLAT && squared <= radii.0 * radii.0)
        || (squared <= radii.1 * radii.1 && geometry.separation(site, *other) <= limit)
}

pub struct Neighbourhood<'a, G: Geometry> {
    pub geometry: &'a G,
    pub(super) pattern: &'a Configuration<G::At>,
    pub(super) absent: Option<usize>,
}

impl<G: Geometry> Neighbourhood<'_, G> {
    #[inline(always)]
    pub fn site(&self, id: usize) -> Site<G::At> {
        self.pattern.sites[id]
    }

    /// Runs `code` compiled for the instructions that search this pattern, as `Instructions::run` does.
    #[inline(always)]
    pub fn vectorised<T>(&self, code: impl FnOnce() -> T) -> T {
        self.pattern.grid.instructions.run(code)
    }

    /// The id that a point would take if it were added.
    pub fn next_id(&self) -> usize {
        self.pattern.sites.len()
    }

    /// The id of the absent point if it lies at `site`, and otherwise the next one.
    pub fn id_for(&self, site: Site<G::At>) -> usize {
        self.absent.filter(|&id| self.site(id).at == site.at).unwrap_or(self.next_id())
    }

    /// The number of points within `r` of `site`, ties included.
    #[inline(always)]
    pub fn count_within(&self, site: Site<G::At>, r: f64) -> u32 {
        self.count(site, r + self.geometry.tolerance())
    }

    /// The number of points closer than `r` to `site`, ties excluded.
    #[inline(always)]
    pub fn count_closer(&self, site: Site<G::At>, r: f64) -> u32 {
        self.count(site, (r - self.geometry.tolerance()).max(0.0))
    }

    #[inline(always)]
    fn count(&self, site: Site<G::At>, limit: f64) -> u32 {
        if let Some(growth) = self.geometry.growth() {
            return self.count_by_size(growth, site, limit);
        }
        let radii = self.geometry.radii(site, limit);
        let sure = (!meets_seam(self.geometry.window(), site.at.shadow(), radii.1))
            .then(
                #[inline(always)]
                || self.pattern.grid.sure_count(site.at.shadow(), radii.0, radii.1),
            )
            .flatten();
        let all = match sure {
            Some(count) => count,
            None => Self::settled_count(self.geometry, self.pattern, site, limit),
        };
        match self.absent.map(|id| &self.pattern.sites[id]) {
            None => all,
            Some(absent) if absent.at == site.at => all - 1,
            Some(absent) => all - u32::from(is_near(self.geometry, site, absent, radii, limit)),
        }
    }

    /// Kept out of line, and away from `self`, so that the usual case keeps its values in registers.
    #[inline(never)]
    fn settled_count(
        geometry: &G,
        pattern: &Configuration<G::At>,
        site: Site<G::At>,
        limit: f64,
    ) -> u32 {
        let radii = geometry.radii(site, limit);
        let mut settled = 0;
        let sure = search(&pattern.grid, geometry.window(), site.at.shadow(), radii, |id| {
            settled += u32::from(is_near(geometry, site, &pattern.sites[id], radii, limit));
        });
        sure + settled
    }

    /// The tiers that have points, where the distance depends on the sizes.
    #[inline(always)]
    fn tiers(&self) -> impl Iterator<Item = &Tier> {
        self.pattern.tiers.as_deref().expect("the pattern is ready for sizes").occupied()
    }

    /// The search of a `tier` for the points within `r` of `site`.
    #[inline(always)]
    fn widths(&self, growth: &Growth, tier: &Tier, site: Site<G::At>, r: f64) -> Widths {
        let (sum, most) = growth.rounded_up(site.at.size(), tier.largest);
        let (inner, outer) = self.geometry.radii(site, r * most);
        Widths { size: site.at.size(), sum, inner, outer }
    }

    #[inline(always)]
    fn count_by_size(&self, growth: &Growth, site: Site<G::At>, limit: f64) -> u32 {
        let (window, at, mut count) = (self.geometry.window(), site.at.shadow(), 0);
        for tier in self.tiers() {
            let widths = self.widths(growth, tier, site, limit);
            let is_inside = !meets_seam(window, at, widths.outer);
            let sure = is_inside
                .then(
                    #[inline(always)]
                    || tier.grid.sure_count(at, widths),
                )
                .flatten();
            count += match sure {
                Some(count) => count,
                None => {
                    Self::settled_in_tier(self.geometry, self.pattern, tier, site, widths, limit)
                }
            };
        }
        match self.absent.map(|id| self.site(id)) {
            None => count,
            Some(absent) if absent.at == site.at => count - 1,
            Some(absent) => count - u32::from(self.geometry.separation(site, absent) <= limit),
        }
    }

    /// [`Neighbourhood::settled_count`] for one `tier`.
    #[inline(never)]
    fn settled_in_tier(
        geometry: &G,
        pattern: &Configuration<G::At>,
        tier: &Tier,
        site: Site<G::At>,
        widths: Widths,
        limit: f64,
    ) -> u32 {
        let mut settled = 0;
        let sure = search_tier(tier, geometry.window(), site.at.shadow(), widths, &mut |id| {
            settled += u32::from(geometry.separation(site, pattern.sites[id]) <= limit);
        });
        sure + settled
    }

    /// Visits, with its offset from `site`, each point that a path of length `r` may reach.
    #[inline(always)]
    pub fn each_candidate(&self, site: Site<G::At>, r: f64, mut visit: impl FnMut(usize, Point)) {
        match self.geometry.growth() {
            Some(growth) => self.each_by_size(growth, site, r, &mut visit),
            None => self.each_in_disc(site.at.shadow(), self.geometry.radii(site, r).1, visit),
        }
    }

    /// [`Neighbourhood::each_candidate`] where the distance depends on the sizes.
    #[inline(never)]
    fn each_by_size(
        &self,
        growth: &Growth,
        site: Site<G::At>,
        r: f64,
        visit: &mut dyn FnMut(usize, Point),
    ) {
        let (window, at) = (self.geometry.window(), site.at.shadow());
        for tier in self.tiers() {
            let widths = Widths { inner: 0.0, ..self.widths(growth, tier, site, r) };
            search_tier(tier, window, at, widths, &mut |id| {
                if Some(id) != self.absent {
                    visit(id, window.offset(at, self.site(id).at.shadow()));
                }
            });
        }
    }

    /// Visits each point within an ordinary `radius` of `at`, and perhaps some just beyond. The distance
    /// must not depend on sizes.
    #[inline(always)]
    pub fn each_in_disc(&self, at: Point, radius: f64, mut visit: impl FnMut(usize, Point)) {
        debug_assert!(self.pattern.tiers.is_none());
        let window = self.geometry.window();
        search(
            &self.pattern.grid,
            window,
            at,
            (0.0, radius),
            #[inline(always)]
            |id| {
                if Some(id) != self.absent {
                    visit(id, window.offset(at, self.pattern.sites[id].at.shadow()));
                }
            },
        );
    }

    /// Visits each point within `r` of `site`, ties included, with its distance.
    #[inline(always)]
    pub fn each_within(&self, site: Site<G::At>, r: f64, mut visit: impl FnMut(usize, f64)) {
        let limit = r + self.geometry.tolerance();
        self.each_candidate(
            site,
            limit,
            #[inline(always)]
            |id, _| {
                let distance = self.geometry.separation(site, self.site(id));
                if distance <= limit {
                    visit(id, distance);
                }
            },
        );
    }

    /// Visits each point within `r` of `site`, ties included. It seldom needs to find a distance.
    #[inline(always)]
    pub fn each_neighbour(&self, site: Site<G::At>, r: f64, mut visit: impl FnMut(usize)) {
        let at = site.at.shadow();
        let (inner, outer) = self.geometry.radii(site, r + self.geometry.tolerance());
        let is_done = self.geometry.growth().is_none()
            && !meets_seam(self.geometry.window(), at, outer)
            && self.pattern.grid.each_sure(
                at,
                inner,
                outer,
                #[inline(always)]
                |id| {
                    if Some(id) != self.absent {
                        visit(id);
                    }
                },
            );
        if !is_done {
            self.each_within(
                site,
                r,
                #[inline(always)]
                |id, _| visit(id),
            );
        }
    }

    /// Whether no path from `site` can reach a point, if it has the length `r` and a further `slack`. Only
    /// the first of those grows with the sizes.
    pub fn is_empty(&self, site: Site<G::At>, r: f64, slack: f64) -> bool {
        let (window, at) = (self.geometry.window(), site.at.shadow());
        let is_clear = |grid: &CellGrid, id_of: &dyn Fn(usize) -> usize, length: f64| {
            let (outer, mut found) = (self.geometry.radii(site, length + slack).1, false);
            // The grid is unsure within its rounding, which may be far wider than a tiny range.
            let settle = |member: usize| {
                found |= window.offset(at, self.site(id_of(member)).at.shadow()).norm() <= outer;
            };
            search(grid, window, at, (outer, outer), settle) == 0 && !found
        };
        let Some(growth) = self.geometry.growth() else {
            return is_clear(&self.pattern.grid, &|id| id, r);
        };
        self.tiers().all(|tier| {
            let most = growth.rounded_up(site.at.size(), tier.largest).1;
            is_clear(tier.grid.places(), &|member| tier.members[member] as usize, r * most)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::{tests::examples, LogWeight, Proposals};
    use crate::mechanism::{Euclid, Metric, Paired, Scaled, Spatial, Typed};
    use crate::random::stream;
    use crate::space::Window;
    use crate::testing::{holed_polygon, skewed_sizes, solids};

    fn agrees_with_brute_force<G: Geometry>(geometry: &G) {
        let (draws, stream) = (geometry.draws(geometry).unwrap(), &mut stream(3, 0));
        let points: Vec<G::At> = (0..150).map(|_| draws.draw(stream).0).collect();
        for r in [0.03, 0.15, 0.6, 3.0] {
            // Points that have come and gone, or moved, must leave no trace.
            let others: Vec<G::At> = (0..200).map(|_| draws.draw(stream).0).collect();
            let mut pattern = Configuration::of(geometry, &others, r);
            (0..50).for_each(|k| pattern.swap_remove(2 * k));
            points.iter().enumerate().for_each(|(id, &at)| pattern.relocate(id, geometry.site(at)));
            for (id, &site) in pattern.sites().iter().enumerate().take(40) {
                let near = |at: &&G::At| geometry.separation(site, geometry.site(**at)) <= r;
                let expected = points.iter().filter(near).count() as u32 - 1;
                let around = pattern.view(geometry, Some(id));
                assert_eq!(around.count_within(site, r), expected);
                let mut visited = 0;
                around.each_within(site, r, |_, _| visited += 1);
                around.each_neighbour(site, r, |_| visited += 1);
                assert_eq!(visited, 2 * expected);
            }
        }
    }

    fn agrees_with_sizes<G: Geometry>(geometry: impl Fn() -> G) {
        for power in [0.1, 1.0, 2.3] {
            let (shares, sizes) = (&[0.6, 0.3, 0.1], Some(skewed_sizes(power, Vec::new())));
            agrees_with_brute_force(&Typed { geometries: vec![geometry()], shares, sizes });
        }
    }

    #[test]
    fn searches_find_what_brute_force_finds_in_every_geometry() {
        for window in [holed_polygon(), Window::torus(1.0, 1.0, 1e-15)] {
            for field in examples() {
                agrees_with_brute_force(&Euclid { window: &window, weight: &field });
                agrees_with_brute_force(&Scaled::new(&window, &field));
                agrees_with_brute_force(&Paired::new(&window, &field, 0.4));
                agrees_with_sizes(|| Euclid { window: &window, weight: &field });
                agrees_with_sizes(|| Scaled::new(&window, &field));
                agrees_with_sizes(|| Paired::new(&window, &field, 0.4));
            }
        }
        let weight =
            LogWeight { slope: std::array::from_fn(|k| 1.0 - k as f64), ..LogWeight::default() };
        for solid in solids() {
            let scaled = (solid.form == crate::space::Form::Filled).then_some(Metric::Scaled);
            for metric in [Metric::Ordinary, Metric::Paired(0.3)].into_iter().chain(scaled) {
                agrees_with_brute_force(&Spatial::new(&solid, &weight, metric));
                agrees_with_sizes(|| Spatial::new(&solid, &weight, metric));
            }
        }
    }
}
