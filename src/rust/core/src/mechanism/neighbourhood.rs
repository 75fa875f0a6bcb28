//! A changing pattern, and the questions that templates ask of it in the model's distance.

use super::{Geometry, Site};
use crate::neighbours::{CellGrid, Instructions};
use crate::space::{Place, Point, Window};

#[derive(Debug, Clone)]
pub struct Configuration<A = Point> {
    sites: Vec<Site<A>>,
    grid: CellGrid,
}

impl<A: Place> Configuration<A> {
    /// An empty pattern, laid out for about `expected` points and searches within `radius`.
    pub fn new(window: &Window, radius: f64, expected: f64, instructions: Instructions) -> Self {
        let density = expected.max(1.0) / window.area();
        Self::in_box(window, (Point::default(), window.size()), radius, density, instructions)
    }

    /// The same for points of about this `density` in one box, given by its corner and its size.
    pub fn in_box(
        window: &Window,
        part: (Point, Point),
        radius: f64,
        density: f64,
        instructions: Instructions,
    ) -> Self {
        // Cells just wider than a search keep it to four of them. Much emptier cells than
        // that would only waste the cache, and much fuller ones would overflow.
        let spacing = 1.0 / density.sqrt();
        let cell = (2.1 * radius).clamp(1.5 * spacing, 4.0 * spacing);
        // A window that fills little of its frame must not pay for all the empty cells.
        let most = 16.0 * density * window.area() + 1024.0;
        let cell = cell.max((part.1.x * part.1.y / most).sqrt());
        Self { sites: Vec::new(), grid: CellGrid::new(window.size(), part, cell, instructions) }
    }

    pub fn of(geometry: &impl Geometry<At = A>, points: &[A], radius: f64) -> Self {
        let mut pattern =
            Self::new(geometry.window(), radius, points.len() as f64, Instructions::detect());
        points.iter().for_each(|&at| pattern.push(geometry.site(at)));
        pattern
    }

    #[inline(always)]
    pub fn sites(&self) -> &[Site<A>] {
        &self.sites
    }

    #[inline(always)]
    pub fn push(&mut self, site: Site<A>) {
        self.sites.push(site);
        self.grid.push(site.at.shadow());
    }

    #[inline(always)]
    pub fn swap_remove(&mut self, id: usize) {
        self.sites.swap_remove(id);
        self.grid.swap_remove(id);
    }

    #[inline(always)]
    pub fn relocate(&mut self, id: usize, site: Site<A>) {
        self.sites[id] = site;
        self.grid.relocate(id, site.at.shadow());
    }

    /// This pattern as seen through `geometry`, without the point `absent`.
    #[inline(always)]
    pub fn view<'a, G: Geometry<At = A>>(
        &'a self,
        geometry: &'a G,
        absent: Option<usize>,
    ) -> Neighbourhood<'a, G> {
        Neighbourhood { geometry, pattern: self, absent }
    }

    /// [`CellGrid::search`], across the seams of a torus too.
    #[inline(always)]
    fn search(
        &self,
        window: &Window,
        at: Point,
        inner: f64,
        outer: f64,
        mut unsure: impl FnMut(usize),
    ) -> u32 {
        if meets_seam(window, at, outer) {
            return self.search_images(window, at, inner, outer, &mut unsure);
        }
        self.grid.search(at, inner, outer, unsure)
    }

    #[inline(never)]
    fn search_images(
        &self,
        window: &Window,
        at: Point,
        inner: f64,
        outer: f64,
        unsure: &mut dyn FnMut(usize),
    ) -> u32 {
        if outer > 0.4 * window.width().min(window.height()) {
            // Two images could find the same point.
            (0..self.sites.len()).for_each(unsure);
            return 0;
        }
        let images = |value: f64, side: f64| {
            [value, value + side, value - side]
                .into_iter()
                .filter(move |&v| v >= -outer && v <= side + outer)
        };
        images(at.y, window.height())
            .flat_map(|y| images(at.x, window.width()).map(move |x| Point::new(x, y)))
            .map(|image| self.grid.search(image, inner, outer, &mut *unsure))
            .sum()
    }
}

#[inline(always)]
fn meets_seam(window: &Window, at: Point, radius: f64) -> bool {
    window.is_periodic() && window.frame_clearance(at) <= radius
}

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
    pattern: &'a Configuration<G::At>,
    absent: Option<usize>,
}

impl<G: Geometry> Neighbourhood<'_, G> {
    #[inline(always)]
    pub fn site(&self, id: usize) -> Site<G::At> {
        self.pattern.sites[id]
    }

    /// Runs `code` compiled for the instructions that search this pattern, as [`Instructions::run`] does.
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
        let sure = pattern.search(geometry.window(), site.at.shadow(), radii.0, radii.1, |id| {
            settled += u32::from(is_near(geometry, site, &pattern.sites[id], radii, limit));
        });
        sure + settled
    }

    /// Visits, with its offset from `site`, each point that a path of length `r` may reach.
    #[inline(always)]
    pub fn each_candidate(&self, site: Site<G::At>, r: f64, visit: impl FnMut(usize, Point)) {
        self.each_in_disc(site.at.shadow(), self.geometry.radii(site, r).1, visit);
    }

    /// Visits each point within an ordinary `radius` of `at`, and perhaps some just beyond.
    #[inline(always)]
    pub fn each_in_disc(&self, at: Point, radius: f64, mut visit: impl FnMut(usize, Point)) {
        let window = self.geometry.window();
        self.pattern.search(
            window,
            at,
            0.0,
            radius,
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
        let is_done = !meets_seam(self.geometry.window(), at, outer)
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

    /// Whether no path of length `r` from `site` can reach a point.
    pub fn is_empty(&self, site: Site<G::At>, r: f64) -> bool {
        let outer = self.geometry.radii(site, r).1;
        let (window, at, mut found) = (self.geometry.window(), site.at.shadow(), false);
        // The grid is unsure within its rounding, which may be far wider than a tiny range.
        let settle =
            |id: usize| found |= window.offset(at, self.site(id).at.shadow()).norm() <= outer;
        self.pattern.search(window, at, outer, outer, settle) == 0 && !found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::{tests::examples, LogWeight, Proposals};
    use crate::mechanism::{Euclid, Metric, Paired, Scaled, Spatial};
    use crate::random::stream;
    use crate::testing::{holed_polygon, solids};

    fn agrees_with_brute_force<G: Geometry>(geometry: &G) {
        let (draws, stream) = (geometry.draws(geometry).unwrap(), &mut stream(3, 0));
        let points: Vec<G::At> = (0..150).map(|_| draws.draw(stream).0).collect();
        for r in [0.03, 0.15, 0.6, 3.0] {
            let pattern = Configuration::of(geometry, &points, r);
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

    #[test]
    fn searches_find_what_brute_force_finds_in_every_geometry() {
        for window in [holed_polygon(), Window::torus(1.0, 1.0, 1e-15)] {
            for field in examples() {
                agrees_with_brute_force(&Euclid { window: &window, weight: &field });
                agrees_with_brute_force(&Scaled::new(&window, &field));
                agrees_with_brute_force(&Paired::new(&window, &field, 0.4));
            }
        }
        let weight =
            LogWeight { slope: std::array::from_fn(|k| 1.0 - k as f64), ..LogWeight::default() };
        for solid in solids() {
            let scaled = (solid.form == crate::space::Form::Filled).then_some(Metric::Scaled);
            for metric in [Metric::Ordinary, Metric::Paired(0.3)].into_iter().chain(scaled) {
                agrees_with_brute_force(&Spatial::new(&solid, &weight, metric));
            }
        }
    }
}
