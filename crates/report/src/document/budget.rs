//! Keeps the tables' and maps' data within a number of bytes.

use rayon::prelude::*;

/// Data for the page's script that can be thinned.
pub(super) trait Payload: Sync {
    /// JSON for about `share` of it, from 0 to 1.
    fn json(&self, share: f64) -> String;

    /// Its claim on the room, against others'.
    fn weight(&self) -> f64;
}

/// A payload as it fits.
pub(super) struct Fitted {
    pub(super) share: f64,
    pub(super) json: String,
}

/// Thins the largest payloads until all fit in `room` bytes. Small ones stay whole.
pub(super) fn fit(payloads: &[&dyn Payload], room: usize) -> Vec<Fitted> {
    const ROUNDS: usize = 20;
    let encode = |payload: &dyn Payload, share| Fitted { share, json: safe_in_script(&payload.json(share)) };
    let mut fitted: Vec<Fitted> = payloads.par_iter().map(|payload| encode(*payload, 1.0)).collect();
    for _ in 0..ROUNDS {
        let sizes: Vec<(f64, f64)> =
            fitted.iter().zip(payloads).map(|(f, p)| (f.json.len() as f64, p.weight())).collect();
        let Some(level) = level(sizes, room as f64) else { break };
        fitted.par_iter_mut().zip(payloads).for_each(|(fitted, payload)| {
            let fits = level * payload.weight() / fitted.json.len() as f64;
            if fits < 1.0 {
                *fitted = encode(*payload, fitted.share * fits * 0.95);
            }
        });
    }
    fitted
}

/// The most bytes per unit of weight that any payload may have. None if all fit as they are.
fn level(mut sizes: Vec<(f64, f64)>, mut room: f64) -> Option<f64> {
    sizes.sort_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
    let mut weights: f64 = sizes.iter().map(|(_, weight)| weight).sum();
    for (size, weight) in sizes {
        if size / weight > room / weights {
            return Some(room / weights);
        }
        (room, weights) = (room - size, weights - weight);
    }
    None
}

/// JSON in which no text can end the script element, or start a comment in it.
fn safe_in_script(json: &str) -> String {
    json.replace('<', "\\u003c")
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Letters(usize);

    impl Payload for Letters {
        fn json(&self, share: f64) -> String {
            "a".repeat((self.0 as f64 * share) as usize)
        }

        fn weight(&self) -> f64 {
            1.0
        }
    }

    #[test]
    fn the_largest_give_way_and_the_small_stay_whole() {
        let fitted = fit(&[&Letters(100), &Letters(9000), &Letters(2000)], 1100);
        assert_eq!(fitted[0].share, 1.0);
        assert!(fitted[1..].iter().all(|large| (450..=500).contains(&large.json.len())));
    }
}
