//! Histograms and scatter plots, as SVG.

use super::map::Symbol;
use super::scale::{multiples, quantile, round_step};
use super::text::{Escaped, grouped, put, round_number};

const WIDTH: f64 = 440.0;
const HEIGHT: f64 = 230.0;
const LEFT: f64 = 48.0;
const RIGHT: f64 = WIDTH - 14.0;
const TOP: f64 = 22.0;
const BOTTOM: f64 = HEIGHT - 38.0;

/// The most points of one series that a scatter plot draws.
const SERIES_POINTS: usize = 1000;

/// A small plot. Values that are not finite are left out.
#[derive(Clone, Debug)]
pub(crate) struct Chart {
    title: String,
    /// The names of the horizontal and the vertical axis, with units.
    axes: [String; 2],
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Kind {
    Histogram(Vec<f64>),
    Scatter(Vec<(Symbol, String, Vec<[f64; 2]>)>),
}

impl Chart {
    /// How `values` are spread. `counted` says what each one is, in the plural.
    pub(crate) fn histogram(title: &str, axis: &str, counted: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let values = values.into_iter().filter(|value| value.is_finite()).collect();
        Self { title: title.into(), axes: [axis.into(), counted.into()], kind: Kind::Histogram(values) }
    }

    /// Named series of positive values, on logarithmic axes.
    pub(crate) fn scatter(title: &str, axes: [&str; 2], mut series: Vec<(Symbol, String, Vec<[f64; 2]>)>) -> Self {
        for (_, _, points) in &mut series {
            points.retain(|point| point.iter().all(|value| value.is_normal() && *value > 0.0));
        }
        series.retain(|(_, _, points)| !points.is_empty());
        Self { title: title.into(), axes: axes.map(Into::into), kind: Kind::Scatter(series) }
    }

    pub(super) fn put(&self, html: &mut String) {
        let (mut svg, mut legend) = (String::new(), String::new());
        match &self.kind {
            Kind::Histogram(values) if !values.is_empty() => histogram(&mut svg, &mut legend, values),
            Kind::Scatter(series) if !series.is_empty() => scatter(&mut svg, &mut legend, series),
            _ => return,
        }
        let (title, [across, up]) = (Escaped(&self.title), self.axes.each_ref().map(|axis| Escaped(axis)));
        put!(
            html,
            "<figure class=chart><h3>{title}</h3><svg viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=img aria-label=\"{title}\">"
        );
        put!(html, "{svg}<path class=axis d=\"M{LEFT} {BOTTOM}H{RIGHT}\"/><text class=start x=0 y=11>{up}</text>");
        put!(html, "<text x={} y={}>{across}</text></svg>", (LEFT + RIGHT) / 2.0, HEIGHT - 4.0);
        put!(html, "<figcaption>{legend}</figcaption></figure>");
    }
}

/// A range of values along a range of the drawing.
#[derive(Clone, Copy)]
struct Axis {
    values: [f64; 2],
    drawn: [f64; 2],
}

impl Axis {
    fn place(self, value: f64) -> f64 {
        let share = (value - self.values[0]) / (self.values[1] - self.values[0]);
        ((self.drawn[0] + share * (self.drawn[1] - self.drawn[0])) * 10.0).round() / 10.0
    }
}

fn put_across_tick(svg: &mut String, x: f64, value: f64) {
    put!(svg, "<path class=axis d=\"M{x} {BOTTOM}v4\"/><text x={x} y={}>{}</text>", BOTTOM + 17.0, round_number(value));
}

fn put_up_tick(svg: &mut String, y: f64, value: f64) {
    put!(svg, "<path class=rule d=\"M{LEFT} {y}H{RIGHT}\"/>");
    put!(svg, "<text class=end x={} y={}>{}</text>", LEFT - 6.0, y + 4.0, round_number(value));
}

fn histogram(svg: &mut String, legend: &mut String, values: &[f64]) {
    // The range follows the bulk, so that one blunder does not squeeze all the rest into one bar.
    let size = |share| quantile(values.iter().map(|value| value.abs()), share);
    let reach = size(1.0).min(3.0 * size(0.95)).max(1e-3);
    let is_signed = values.iter().any(|&value| value < 0.0);
    let bars = (2.0 * (values.len() as f64).sqrt()).clamp(10.0, 50.0);
    let width = round_step(reach * if is_signed { 2.0 } else { 1.0 } / bars);
    let last = (reach / width).floor() + 1.0;
    let first = if is_signed { -last } else { 0.0 };
    let mut counts = vec![0_usize; (last - first) as usize];
    let inside = values.iter().map(|value| (value / width).floor()).filter(|bar| (first..last).contains(bar));
    inside.for_each(|bar| counts[(bar - first) as usize] += 1);

    let tallest = counts.iter().copied().max().unwrap_or(0).max(1) as f64;
    let across = Axis { values: [first * width, last * width], drawn: [LEFT, RIGHT] };
    let up = Axis { values: [0.0, tallest], drawn: [BOTTOM, TOP] };
    multiples(round_step((tallest / 5.0).max(1.0)), 0.0, tallest)
        .for_each(|count| put_up_tick(svg, up.place(count), count));
    let [low, high] = across.values;
    multiples(round_step((high - low) / 8.0), low, high)
        .for_each(|value| put_across_tick(svg, across.place(value), value));
    for (bar, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
        let [left, right] = [0.0, 1.0].map(|side| across.place((first + bar as f64 + side) * width));
        put!(
            svg,
            "<path class=bar d=\"M{left} {BOTTOM}V{}H{right}V{BOTTOM}\"/>",
            up.place(count as f64).min(BOTTOM - 1.5)
        );
    }
    let beyond = values.len() - counts.iter().sum::<usize>();
    if beyond > 0 {
        put!(legend, "<span>Beyond the axis: {}, up to {:.1}</span>", grouped(beyond), size(1.0));
    }
}

fn scatter(svg: &mut String, legend: &mut String, series: &[(Symbol, String, Vec<[f64; 2]>)]) {
    let axis = |dimension: usize, drawn| {
        let logs = series.iter().flat_map(|(_, _, points)| points).map(|point| point[dimension].log10());
        Axis { values: [quantile(logs.clone(), 0.0) - 0.2, quantile(logs, 1.0) + 0.2], drawn }
    };
    let ticks = |Axis { values: [low, high], .. }| {
        let digits: &[f64] = if high - low > 2.5 { &[1.0] } else { &[1.0, 2.0, 5.0] };
        let all = (-6..9).flat_map(move |power| digits.iter().map(move |digit| digit * 10_f64.powi(power)));
        all.filter(move |tick| (low..=high).contains(&tick.log10()))
    };
    let (across, up) = (axis(0, [LEFT, RIGHT]), axis(1, [BOTTOM, TOP]));
    ticks(across).for_each(|tick| put_across_tick(svg, across.place(tick.log10()), tick));
    ticks(up).for_each(|tick| put_up_tick(svg, up.place(tick.log10()), tick));
    for (symbol, name, points) in series {
        let drawn = points.iter().step_by(points.len().div_ceil(SERIES_POINTS));
        let radius = if points.len() > 200 { 2.0 } else { 3.5 };
        let outlines: String =
            drawn.map(|[x, y]| symbol.outline(across.place(x.log10()), up.place(y.log10()), radius)).collect();
        put!(svg, "<path d=\"{outlines}\" fill=\"{}\" fill-opacity=\".75\"/>", symbol.colour());
        let sample = if points.len() > SERIES_POINTS { ", a sample" } else { "" };
        symbol.put_key(legend, &format!("{name}{sample}"), points.len(), true);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn html(chart: &Chart) -> String {
        let mut html = String::new();
        chart.put(&mut html);
        html
    }

    #[test]
    fn a_blunder_beyond_a_histograms_axis_is_counted_under_it() {
        let residuals = (-50..50).map(f64::from).chain([4000.0, f64::NAN]);
        assert!(html(&Chart::histogram("", "mm", "marks", residuals)).contains("Beyond the axis: 1, up to 4000.0"));
    }

    #[test]
    fn equal_values_can_be_drawn_and_none_draw_nothing() {
        let point = vec![(Symbol::Plain, String::new(), vec![[3.0, 3.0], [0.0, 1.0]])];
        for chart in [Chart::histogram("", "", "", [0.0; 3]), Chart::scatter("", ["", ""], point)] {
            assert!(html(&chart).contains("<svg") && !html(&chart).contains("NaN"));
        }
        assert_eq!(html(&Chart::histogram("", "", "", [f64::NAN])), "");
    }
}
