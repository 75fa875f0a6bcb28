//! Every mechanism on a solid.

use super::{Geometry, Site};
use crate::error::Result;
use crate::field::{mean_growth, LogWeight, Proposals, GAUSS};
use crate::random::Stream;
use crate::space::{advance, length, Coords, Form, Solid, Window};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Metric {
    Ordinary,
    /// The integral along the segment of the weight's k-th root. The solid must be filled.
    Scaled,
    /// The ordinary distance times the weights at its ends, each to this power.
    Paired(f64),
}

pub struct Spatial<'a> {
    pub(crate) solid: &'a Solid,
    weight: &'a LogWeight,
    pub(crate) metric: Metric,
    /// The frame of the solid's shadow.
    frame: Window,
    /// The scale is the weight to minus this power.
    power: f64,
    range: (f64, f64),
    steepness: f64,
    widest_scale: f64,
    tolerance: f64,
    unit_ball: Solid,
    /// Directions in which to look for the edge, beside those of the faces.
    fan: Vec<Coords>,
}

impl<'a> Spatial<'a> {
    pub fn new(solid: &'a Solid, weight: &'a LogWeight, metric: Metric) -> Self {
        let power = match metric {
            Metric::Ordinary => 0.0,
            Metric::Scaled => 1.0 / solid.rank() as f64,
            Metric::Paired(nu) => 2.0 * nu,
        };
        let (width, range) = (solid.high[0], weight.range(solid));
        let periodic = solid.form == Form::Periodic;
        // The shadows of a line lie along the foot of a frame, which on a torus must be tall.
        let height =
            if solid.dim > 1 { solid.high[1] } else { width * if periodic { 1.0 } else { 1e-3 } };
        let frame = if periodic { Window::torus } else { Window::rectangle }(
            width,
            height,
            solid.tolerance,
        );
        let units =
            Solid::unit_ball(solid.dim).spread(if power > 0.0 && solid.dim > 1 { 128 } else { 0 });
        Self {
            fan: units.iter().map(|unit| unit.map(|x| x / length(unit))).collect(),
            unit_ball: Solid::unit_ball(solid.rank()),
            steepness: power * weight.steepness(),
            widest_scale: (-power * range.0).exp(),
            tolerance: solid.tolerance * (power * range.1).exp(),
            solid,
            weight,
            metric,
            frame,
            power,
            range,
        }
    }

    /// An ordinary radius about `site` within which all is within scaled distance `r`.
    pub(crate) fn inner_radius(&self, site: Site<Coords>, r: f64) -> f64 {
        site.scale * r * (1.0 - 0.5 * self.steepness * site.scale * r).max(0.0)
    }

    /// The mean of 1 / scale along a segment: exact for a log-linear weight, and otherwise by
    /// Gauss's rule on panels over which the scale changes by at most a fifth.
    fn mean_rate(&self, from: &Site<Coords>, to: &Site<Coords>, length: f64) -> f64 {
        if self.weight.tables.is_empty() {
            return mean_growth((from.scale / to.scale).ln()) / from.scale;
        }
        let panels = (5.0 * self.steepness * length).ceil().clamp(1.0, 64.0);
        let offset = advance(&to.at, &from.at, -1.0);
        let rate = |t: f64| {
            (self.power * self.weight.value(self.solid, &advance(&from.at, &offset, t))).exp()
        };
        let nodes =
            (0..panels as u32).flat_map(|k| GAUSS.map(|(t, share)| (f64::from(k) + t, share)));
        nodes.map(|(t, share)| share * rate(t / panels)).sum::<f64>() / panels
    }
}

/// Uniform places, under a flat bound on the weight.
pub struct Uniform<'a> {
    solid: &'a Solid,
    height: f64,
}

impl Proposals<Coords> for Uniform<'_> {
    fn mass(&self) -> f64 {
        self.height * self.solid.measure()
    }

    fn height(&self, _: Coords) -> f64 {
        self.height
    }

    fn draw(&self, stream: &mut Stream) -> (Coords, f64) {
        (self.solid.draw(stream), self.height)
    }
}

impl Geometry for Spatial<'_> {
    type At = Coords;
    type Draws<'b>
        = Uniform<'b>
    where
        Self: 'b;

    #[inline(always)]
    fn window(&self) -> &Window {
        &self.frame
    }

    fn contains(&self, at: Coords) -> bool {
        self.solid.contains(&at)
    }

    fn measure(&self) -> f64 {
        self.solid.measure()
    }

    fn ball(&self, r: f64) -> f64 {
        self.solid.ball(r)
    }

    fn site(&self, at: Coords) -> Site<Coords> {
        let log = self.weight.value(self.solid, &at);
        Site {
            at,
            weight: log.exp(),
            scale: if self.power == 0.0 { 1.0 } else { (-self.power * log).exp() },
        }
    }

    fn draws<'b>(&'b self, within: &'b Self) -> Result<Uniform<'b>> {
        Ok(Uniform { solid: within.solid, height: self.range.1.exp() })
    }

    /// The size of the step does not depend on the place, so the proposal is symmetric.
    fn nudge(
        &self,
        old: Site<Coords>,
        reach: f64,
        stream: &mut Stream,
    ) -> Option<(Site<Coords>, f64)> {
        let at = self.solid.in_ball(&old.at, reach, &self.unit_ball.draw(stream));
        self.solid.contains(&at).then(|| (self.site(at), 1.0))
    }

    fn scale_range(&self) -> (f64, f64) {
        ((-self.power * self.range.1).exp(), self.widest_scale)
    }

    #[inline(always)]
    fn tolerance(&self) -> f64 {
        self.tolerance
    }

    #[inline(always)]
    fn radii(&self, site: Site<Coords>, r: f64) -> (f64, f64) {
        let outer = match self.metric {
            Metric::Ordinary => 1.0,
            Metric::Paired(_) => (site.scale * self.widest_scale).sqrt(),
            Metric::Scaled => {
                let bend = self.steepness * site.scale * r;
                let local = site.scale * (1.0 + 0.5 * bend / (1.0 - bend));
                self.widest_scale.min(if bend < 0.9 { local } else { f64::INFINITY })
            }
        };
        (0.0, outer * r)
    }

    #[inline]
    fn separation(&self, from: Site<Coords>, to: Site<Coords>) -> f64 {
        let length = self.solid.distance(&from.at, &to.at);
        match self.metric {
            Metric::Ordinary => length,
            Metric::Paired(_) => length / (from.scale * to.scale).sqrt(),
            Metric::Scaled => length * self.mean_rate(&from, &to, length),
        }
    }

    /// Unless the distance is the ordinary one, this is the least over a fan of rays.
    fn clearance(&self, site: Site<Coords>, limit: f64) -> f64 {
        let (ordinary, outer) = (self.solid.clearance(&site.at), self.radii(site, limit).1);
        if self.metric == Metric::Ordinary {
            return ordinary.min(limit);
        } else if ordinary >= outer {
            return limit;
        }
        let ends =
            self.solid.normals(&site.at).chain(self.fan.iter().copied()).filter_map(|direction| {
                let run = self.solid.exit(&site.at, &direction);
                (run < outer).then(|| self.site(advance(&site.at, &direction, run)))
            });
        ends.map(|end| self.separation(site, end)).fold(limit, f64::min)
    }
}
