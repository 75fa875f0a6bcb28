//! The distance to the edge of a window, where the nearest place on it has no closed form.

use super::{Planar, Site};
use crate::space::Edge;

/// The best of some places on one edge, and the stretch about it that may hold a better one.
struct Sighting {
    edge: Edge,
    distance: f64,
    best: f64,
    stretch: (f64, f64),
    /// The share by which the distance may fall within that stretch.
    doubt: f64,
}

/// It is `limit` if that is smaller. Every edge is sampled, and only those that may hold the
/// nearest place are searched, so that an outline of many short edges stays cheap.
pub fn least_distance_to_edge(geometry: &impl Planar, site: Site, limit: f64) -> f64 {
    let outer = geometry.radii(site, limit).1.min(geometry.window().size().norm());
    let (mut least, mut sightings) = (limit, Vec::new());
    geometry.window().each_edge_near(site.at, outer, |edge| {
        if let Some(part) = edge.in_disc(site.at, outer.min(geometry.radii(site, least).1)) {
            let sighting = sample(geometry, site, edge, part);
            least = least.min(sighting.distance);
            sightings.push(sighting);
        }
    });
    for sighting in sightings {
        if sighting.distance * (1.0 - sighting.doubt) < least {
            least = least.min(golden_section(geometry, site, sighting));
        }
    }
    least
}

/// Looks at up to nine places between two parameters of `edge`, and at the ordinary nearest.
fn sample(geometry: &impl Planar, site: Site, edge: &Edge, (enter, leave): (f64, f64)) -> Sighting {
    let nearest = edge.nearest_to(site.at) - site.at;
    let angle = (edge.at(leave) - edge.at(enter)).norm() / nearest.norm().max(f64::MIN_POSITIVE);
    let pieces = (16.0 * angle).ceil().clamp(1.0, 8.0);
    let step = (leave - enter) / pieces;
    let places = (0..=pieces as u32).map(|k| enter + f64::from(k) * step);
    let samples = places.map(|t| (geometry.distance(site, edge.at(t) - site.at), t));
    let (distance, best) = samples.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    Sighting {
        edge: *edge,
        distance: if pieces > 1.0 {
            distance.min(geometry.distance(site, nearest))
        } else {
            distance
        },
        best,
        stretch: ((best - step).max(enter), (best + step).min(leave)),
        doubt: (4.0 * angle / pieces).powi(2).min(1.0),
    }
}

fn golden_section(geometry: &impl Planar, site: Site, sighting: Sighting) -> f64 {
    let Sighting { edge, mut best, stretch: (mut low, mut high), .. } = sighting;
    let distance = |t: f64| geometry.distance(site, edge.at(t) - site.at);
    let mut least = distance(best);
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
    least
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::tests::examples;
    use crate::mechanism::Paired;
    use crate::random::stream;
    use crate::space::{Point, Window};
    use crate::testing::uniform_points;
    use std::f64::consts::TAU;

    #[test]
    fn an_outline_of_many_edges_agrees_with_brute_force() {
        let place = |k: u32| {
            let angle = TAU * f64::from(k) / 300.0;
            let radius = 0.4 + 0.08 * (5.0 * angle).sin();
            Point::new(0.5 + radius * angle.cos(), 0.5 + radius * angle.sin())
        };
        let window = Window::polygon(1.0, 1.0, &[(0..300).map(place).collect()], 1e-15);
        let field = &examples()[1];
        let geometry = Paired::new(&window, field, 0.4);
        for at in uniform_points(&window, 40, &mut stream(1, 0)) {
            let site = geometry.site(at);
            let along = |k: u32| {
                let edge = Edge { from: place(k / 200), to: place(k / 200 + 1) };
                geometry.distance(site, edge.at(f64::from(k % 200) / 200.0) - at)
            };
            let brute = (0..60_000).map(along).fold(f64::INFINITY, f64::min);
            assert!((least_distance_to_edge(&geometry, site, 9.0) - brute).abs() < 1e-5);
        }
    }
}
