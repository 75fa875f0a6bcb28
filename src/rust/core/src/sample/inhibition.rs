//! Hard-core patterns made by rejecting points, with no Gibbs density behind them.

use crate::error::{Error, Result};
use crate::field::{Draws, Field, Proposals};
use crate::mechanism::{Configuration, Euclid, Geometry};
use crate::monitor::Monitor;
use crate::neighbours::Instructions;
use crate::random::Stream;
use crate::space::{Point, Window};
use rand::Rng;

/// Matérn's thinning of `candidates`, which must be in random order. A candidate falls to any
/// other closer than `r`, or with `earlier_only` to one that came before it.
pub fn matern_hard_core(
    candidates: &[Point],
    r: f64,
    earlier_only: bool,
    window: &Window,
    monitor: &Monitor,
) -> Result<Vec<Point>> {
    let geometry = Euclid { window, weight: &Field::Constant(1.0) };
    let mut rivals = Configuration::new(window, r, candidates.len() as f64, Instructions::detect());
    if !earlier_only {
        candidates.iter().for_each(|&at| rivals.push(geometry.site(at)));
    }
    let mut kept = Vec::new();
    for (id, site) in candidates.iter().map(|&at| geometry.site(at)).enumerate() {
        monitor.check()?;
        if rivals.view(&geometry, (!earlier_only).then_some(id)).count_closer(site, r) == 0 {
            kept.push(site.at);
        }
        if earlier_only {
            rivals.push(site);
        }
    }
    Ok(kept)
}

/// Simple sequential inhibition. Each point carries a disc whose diameter is `distance` at its
/// place, and a proposal is rejected if its disc would overlap another. It ends at `count`
/// points, or after `patience` rejections in a row, which is an error if a count was wanted.
pub fn sequential_inhibition(
    (geometry, proposals): (&Euclid, &Draws),
    distance: &Field,
    count: Option<usize>,
    patience: usize,
    stream: &mut Stream,
    monitor: &Monitor,
) -> Result<Vec<Point>> {
    let window = geometry.window;
    let (least, most) = distance.range(Point::default(), window.size());
    let room = window.area() / (least * most);
    let expected = count.map_or(room, |count| room.min(count as f64));
    let mut pattern = Configuration::new(window, most, expected, Instructions::detect());
    let (mut diameters, mut rejections) = (Vec::<f64>::new(), 0);
    while Some(diameters.len()) != count && rejections < patience {
        monitor.check()?;
        let (at, height) = proposals.draw(stream);
        let site = geometry.site(at);
        if stream.random::<f64>() * height >= site.weight {
            continue;
        }
        let (own, mut blocked) = (distance.value(at), false);
        pattern.view(geometry, None).each_within(site, 0.5 * (own + most), |id, apart| {
            blocked |= apart < 0.5 * (own + diameters[id]);
        });
        rejections = if blocked { rejections + 1 } else { 0 };
        if !blocked {
            pattern.push(site);
            diameters.push(own);
        }
    }
    if count.is_some_and(|count| diameters.len() < count) {
        return Err(Error::CannotPack);
    }
    Ok(pattern.sites().iter().map(|site| site.at).collect())
}
