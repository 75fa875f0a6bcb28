//! The processes that need no chain. Each is driven by an `intensity`. Where points outside the
//! window matter, that is given on a frame larger by `margin` on every side.

use crate::decode;
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::field::{Draws, Proposals};
use inhompp_core::mechanism::Euclid;
use inhompp_core::monitor::Monitor;
use inhompp_core::random::{stream, Stream};
use inhompp_core::sample::{self, Correlation, Dispersal, GaussianField};
use inhompp_core::space::{Point, Window};

pub fn simulate(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (window, intensity) =
        (&decode::window(&input["window"]), &decode::field(&input["intensity"]));
    let number = |name: &str| input[name].number();
    let replicate = |draw: &(dyn Fn(&mut Stream) -> Result<Vec<Point>> + Sync)| {
        let patterns = monitor.map(input["nsim"].count(), |index| {
            draw(&mut stream(number("seed") as u64, index as u64))
        })?;
        Ok(decode::Wire::write(&patterns, &input["window"]))
    };
    match input["name"].text() {
        "lgcp" => {
            let correlation = match input["correlation"].text() {
                "exponential" => Correlation::Exponential,
                "matern" => Correlation::Matern,
                _ => Correlation::Gaussian,
            };
            let pixels = decode::tiling(&input["pixels"]);
            let field = GaussianField::new(
                pixels,
                number("variance"),
                number("scale"),
                correlation,
                monitor,
            )?;
            let ceilings: Vec<f64> =
                intensity.tile_ranges(&pixels).iter().map(|range| range.1).collect();
            replicate(&|stream| field.cox_pattern(intensity, &ceilings, window, stream))
        }
        "cell" => replicate(&|stream| {
            sample::cell_process(
                &decode::tiling(&input["cells"]),
                intensity,
                window,
                stream,
                monitor,
            )
        }),
        "inhibition" => {
            let (geometry, distance) =
                (Euclid { window, weight: intensity }, decode::field(&input["distance"]));
            let proposals = Draws::new(window, intensity, 1)?;
            let (count, patience) =
                (input["n"].given().map(Value::count), input["patience"].count());
            replicate(&|stream| {
                sample::sequential_inhibition(
                    (&geometry, &proposals),
                    &distance,
                    count,
                    patience,
                    stream,
                    monitor,
                )
            })
        }
        name => {
            let margin = Point::new(1.0, 1.0) * number("margin");
            let outer = window.size() + margin * 2.0;
            let frame = &Window::rectangle(outer.x, outer.y, window.tolerance());
            let draws = Draws::new(frame, intensity, 1)?;
            let shifted = |points: Vec<Point>| points.into_iter().map(|at| at - margin);
            replicate(&|stream| {
                let points = draws.poisson_pattern(1.0, |at| intensity.value(at), stream)?;
                let dispersal = match name {
                    "thomas" => Dispersal::Gaussian { sd: number("scale") },
                    "matern" => Dispersal::Disc { radius: number("scale") },
                    _ => {
                        let kept = sample::matern_hard_core(
                            &points,
                            number("r"),
                            input["earlier_only"].flag(),
                            frame,
                            monitor,
                        )?;
                        return Ok(shifted(kept).filter(|&at| window.contains(at)).collect());
                    }
                };
                sample::neyman_scott(
                    &shifted(points).collect::<Vec<_>>(),
                    number("mu"),
                    dispersal,
                    window,
                    stream,
                )
            })
        }
    }
}
