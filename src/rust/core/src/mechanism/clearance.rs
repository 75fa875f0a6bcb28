//! The distance to the edge of a window, where the nearest place on it has no closed form.

use super::{Planar, Site};
use crate::space::Edge;

/// It is `limit` if that is smaller.
pub fn least_distance_to_edge(geometry: &impl Planar, site: Site, limit: f64) -> f64 {
    let outer = geometry.radii(site, limit).1.min(geometry.window().size().norm());
    let mut least = limit;
    geometry.window().each_edge_near(site.at, outer, |edge| {
        if let Some(part) = edge.in_disc(site.at, outer.min(geometry.radii(site, least).1)) {
            least = least.min(distance_to_edge(geometry, site, edge, part));
        }
    });
    least
}

/// The least distance from `site` to the part of `edge` between two parameters: the best of
/// nine points, refined by golden section.
fn distance_to_edge(
    geometry: &impl Planar,
    site: Site,
    edge: &Edge,
    (enter, leave): (f64, f64),
) -> f64 {
    let distance = |t: f64| geometry.distance(site, edge.at(t) - site.at);
    let step = (leave - enter) / 8.0;
    let samples = (0..=8).map(|k| enter + f64::from(k) * step).map(|t| (distance(t), t));
    let (mut least, mut best) = samples.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let (mut low, mut high) = ((best - step).max(enter), (best + step).min(leave));
    for _ in 0..30 {
        let far = if high - best > best - low { high } else { low };
        let trial = best + 0.382 * (far - best);
        let value = distance(trial);
        if value < least {
            *(if trial > best { &mut low } else { &mut high }) = best;
            (least, best) = (value, trial);
        } else {
            *(if trial > best { &mut high } else { &mut low }) = trial;
        }
    }
    least.min(geometry.distance(site, edge.nearest_to(site.at) - site.at))
}
