//! Round numbers for axes, and classes of colour for values.
//!
//! The ramps change steadily in lightness, so they can be read with any colour blindness and in grey print. They
//! follow viridis (van der Walt and Smith, CC0) and ColorBrewer's YlOrBr and RdBu (Cynthia Brewer, Apache 2.0).

use super::text::{Escaped, put, round_number};

const VIRIDIS: [u32; 6] = [0x46327e, 0x365c8d, 0x277f8e, 0x1fa187, 0x7ad151, 0xfde725];
const YELLOW_TO_BROWN: [u32; 6] = [0xffffe5, 0xfff7bc, 0xfee391, 0xfec44f, 0xec7014, 0xb54403];
const BLUE_TO_RED: [u32; 7] = [0x2166ac, 0x67a9cf, 0xd1e5f0, 0xf7f7f7, 0xfddbc7, 0xef8a62, 0xb2182b];

/// The least of 1, 2 or 5 times a power of ten that is not below `least`.
pub(super) fn round_step(least: f64) -> f64 {
    let least = least.max(1e-6);
    let power = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|digit| digit * power)
        .find(|&step| step >= least * 0.999_999)
        .unwrap_or(10.0 * power)
}

/// The multiples of `step` from `low` to `high`.
pub(super) fn multiples(step: f64, low: f64, high: f64) -> impl Iterator<Item = f64> {
    ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64).map(move |index| index as f64 * step)
}

/// The value that `share` of the finite values lie below. Zero if there is none.
pub(super) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((last as f64 * share).round() as usize, f64::total_cmp).1
}

/// Classes of value, each with a colour. The first and the last are open-ended.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub(super) struct ColourScale {
    breaks: Vec<f64>,
    /// One more than the breaks, as `0xRRGGBB`.
    colours: Vec<u32>,
}

impl ColourScale {
    fn new(breaks: Vec<f64>, ramp: &[u32]) -> Self {
        let colour = |class: usize| {
            let along = class as f64 / breaks.len().max(1) as f64 * (ramp.len() - 1) as f64;
            let from = (along as usize).min(ramp.len() - 2);
            let channel = |shift: u32| {
                let [low, high] = [from, from + 1].map(|anchor| f64::from(ramp[anchor] >> shift & 0xff));
                ((low + (high - low) * (along - from as f64)).round() as u32) << shift
            };
            channel(16) | channel(8) | channel(0)
        };
        Self { colours: (0..=breaks.len()).map(colour).collect(), breaks }
    }

    /// Equal classes over the whole range, for a surface.
    pub(super) fn even(values: &[f64]) -> Self {
        let [low, high] = [0.0, 1.0].map(|share| quantile(values.iter().copied(), share));
        let step = round_step(((high - low) / 20.0).max(0.001));
        Self::new(multiples(step, low, high).collect(), &VIRIDIS)
    }

    /// For sigmas. Over a wide range the classes grow, so that small values, which are the usual ones, stay apart.
    pub(super) fn rising(values: &[f64]) -> Self {
        let [low, high] = [0.002, 0.98].map(|share| quantile(values.iter().copied(), share).max(0.01));
        let digits: &[f64] = match high / low {
            ..4.0 => {
                return Self::new(
                    multiples(round_step(((high - low) / 9.0).max(0.1)), low, high).collect(),
                    &YELLOW_TO_BROWN,
                );
            }
            ..40.0 => &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0],
            _ => &[1.0, 2.0, 5.0],
        };
        let series = (-2..9).flat_map(|power| digits.iter().map(move |digit| digit * 10_f64.powi(power)));
        Self::new(series.filter(|value| (low..=high).contains(value)).take(12).collect(), &YELLOW_TO_BROWN)
    }

    /// For residuals: alike on both sides of zero, and scaled to the bulk, so that one blunder does not pale the rest.
    pub(super) fn diverging(values: &[f64]) -> Self {
        let step = round_step((quantile(values.iter().map(|value| value.abs()), 0.9) / 3.5).max(0.1));
        Self::new([-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0].map(|steps| steps * step).to_vec(), &BLUE_TO_RED)
    }

    pub(super) fn class_of(&self, value: f64) -> Option<usize> {
        value.is_finite().then(|| self.breaks.partition_point(|&limit| limit <= value))
    }

    /// A bar of the colours, with the breaks under it.
    pub(super) fn put_legend(&self, html: &mut String, title: &str) {
        put!(html, "<div class=ramp><span>{}</span><div>", Escaped(title));
        let every = self.breaks.len().div_ceil(9).max(1);
        for (class, colour) in self.colours.iter().enumerate() {
            let label = self.breaks.get(class).filter(|_| class % every == 0).map(|&limit| round_number(limit));
            put!(html, "<i style=\"background:#{colour:06x}\"><b>{}</b></i>", label.unwrap_or_default());
        }
        html.push_str("</div></div>");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_one_two_or_five() {
        assert_eq!([0.7, 1.0, 1.1, 4.9, 5.1, 180.0].map(round_step), [1.0, 1.0, 2.0, 5.0, 10.0, 200.0]);
    }

    #[test]
    fn one_blunder_does_not_stretch_the_residuals_scale() {
        let mut residuals: Vec<f64> = (-30..=30).map(f64::from).collect();
        residuals.push(4000.0);
        assert_eq!(ColourScale::diverging(&residuals).breaks, [-30.0, -20.0, -10.0, 0.0, 10.0, 20.0, 30.0]);
    }

    #[test]
    fn sequential_ramps_keep_their_order_in_grey() {
        let values: Vec<f64> = (10..400).map(f64::from).collect();
        let luma = |colour: &u32| 299 * (colour >> 16) + 587 * (colour >> 8 & 0xff) + 114 * (colour & 0xff);
        assert!(ColourScale::even(&values).colours.iter().map(luma).is_sorted());
        assert!(ColourScale::rising(&values).colours.iter().rev().map(luma).is_sorted());
    }

    #[test]
    fn equal_or_absent_values_still_get_a_scale() {
        for values in [&[][..], &[f64::NAN], &[0.0, 0.0], &[42.5; 3]] {
            for scale in [ColourScale::even(values), ColourScale::rising(values), ColourScale::diverging(values)] {
                assert_eq!(scale.colours.len(), scale.breaks.len() + 1);
                assert!(scale.colours.len() <= 8);
            }
        }
    }
}
