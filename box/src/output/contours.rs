//! Lines of equal value on a rectangular grid.

use super::plots::Point;

/// About this many levels are drawn.
const LEVELS: f64 = 10.0;

pub struct Grid {
    pub xs: Vec<f64>,
    pub ys: Vec<f64>,
    /// `values[i][j]` is at `(xs[i], ys[j])`.
    values: Vec<Vec<f64>>,
}

impl Grid {
    /// The grid of these points, if they fill one, each place once.
    pub fn of(points: &[(Point, f64)]) -> Option<Self> {
        let axis = |coordinate: fn(&(Point, f64)) -> f64| {
            let mut values: Vec<f64> = points.iter().map(coordinate).collect();
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        };
        let xs = axis(|point| point.0.0);
        let ys = axis(|point| point.0.1);
        if xs.len() < 2 || ys.len() < 2 || xs.len() * ys.len() != points.len() {
            return None;
        }
        let mut values = vec![vec![f64::NAN; ys.len()]; xs.len()];
        for &((x, y), value) in points {
            values[xs.partition_point(|&own| own < x)][ys.partition_point(|&own| own < y)] = value;
        }
        values.iter().flatten().all(|value| value.is_finite()).then_some(Self { xs, ys, values })
    }

    /// Multiples of 1, 2 or 5 times a power of ten, within the range of the values.
    pub fn levels(&self) -> Vec<f64> {
        let values = || self.values.iter().flatten().copied();
        let low = values().fold(f64::INFINITY, f64::min);
        let high = values().fold(f64::NEG_INFINITY, f64::max);
        if high - low <= 1e-9 * high.abs() {
            return Vec::new();
        }
        let least = (high - low) / LEVELS;
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|round| round * decade)
            .into_iter()
            .find(|&step| step >= least)
            .unwrap_or(10.0 * decade);
        (1..).map(|k| ((low / step).floor() + f64::from(k)) * step).take_while(|&level| level < high).collect()
    }

    /// The pieces of the line at one level. Each cell is cut into four triangles about its middle, and the value is linear on each.
    pub fn pieces(&self, level: f64) -> Vec<[Point; 2]> {
        let mut pieces = Vec::new();
        for (i, j) in (1..self.xs.len()).flat_map(|i| (1..self.ys.len()).map(move |j| (i, j))) {
            let corners = [(i - 1, j - 1), (i, j - 1), (i, j), (i - 1, j)]
                .map(|(i, j)| [self.xs[i], self.ys[j], self.values[i][j]]);
            let middle: [f64; 3] = std::array::from_fn(|k| corners.iter().map(|corner| corner[k]).sum::<f64>() / 4.0);
            for k in 0..4 {
                let [a, b] = [corners[k], corners[(k + 1) % 4]];
                let crossings: Vec<Point> =
                    [(a, b), (b, middle), (middle, a)].into_iter().filter_map(|(p, q)| crossing(p, q, level)).collect();
                pieces.extend(<[Point; 2]>::try_from(crossings));
            }
        }
        pieces
    }
}

/// Where the edge between two points `[x, y, value]` has this level.
fn crossing(p: [f64; 3], q: [f64; 3], level: f64) -> Option<Point> {
    let part = (level - p[2]) / (q[2] - p[2]);
    ((p[2] < level) != (q[2] < level)).then(|| (p[0] + part * (q[0] - p[0]), p[1] + part * (q[1] - p[1])))
}

#[test]
fn the_lines_of_a_plane_are_straight() {
    let points: Vec<_> = [0.0, 1.0, 4.0].into_iter().flat_map(|x| [3.0, 0.0].map(|y| ((x, y), x + 2.0 * y))).collect();
    let grid = Grid::of(&points).unwrap();
    assert_eq!(grid.levels(), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0]);
    let pieces = grid.pieces(5.0);
    assert!(pieces.iter().flatten().all(|(x, y)| (x + 2.0 * y - 5.0).abs() < 1e-12));
    let width: f64 = pieces.iter().map(|[a, b]| (a.0 - b.0).abs()).sum();
    assert!((width - 4.0).abs() < 1e-12);
    assert!(Grid::of(&points[1..]).is_none());
}
