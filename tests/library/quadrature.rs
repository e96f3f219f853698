use approx::assert_relative_eq;
use kernlearn::prelude::*;

fn integral(rule: impl Quadrature, power: i32) -> f64 {
    let grid = rule.grid().unwrap();
    grid.nodes().iter().zip(grid.weights()).map(|(s, w)| w * s.powi(power)).sum()
}

fn exact(power: i32) -> f64 {
    (3_f64.powi(power + 1) - 1.0) / f64::from(power + 1)
}

#[test]
fn each_rule_is_exact_to_its_degree() {
    for cells in [2, 3, 7, 10] {
        let step = 2.0 / cells as f64;
        assert_relative_eq!(
            integral(RightRiemann::new(1.0..=3.0, cells).unwrap(), 1),
            exact(1) + step,
            epsilon = 1e-12
        );
        assert_relative_eq!(
            integral(LeftRiemann::new(1.0..=3.0, cells).unwrap(), 1),
            exact(1) - step,
            epsilon = 1e-12
        );
        assert_relative_eq!(integral(Midpoint::new(1.0..=3.0, cells).unwrap(), 1), exact(1), epsilon = 1e-12);
        assert_relative_eq!(
            integral(Trapezoid::new(1.0..=3.0, cells).unwrap(), 1),
            exact(1),
            epsilon = 1e-12
        );
        assert_relative_eq!(integral(Simpson::new(1.0..=3.0, cells).unwrap(), 3), exact(3), epsilon = 1e-12);
    }
    for (nodes, power) in [(1, 1), (2, 3), (5, 9), (20, 39), (1000, 100)] {
        assert_relative_eq!(
            integral(GaussLegendre::new(1.0..=3.0, nodes).unwrap(), power),
            exact(power),
            max_relative = 1e-11
        );
    }
}

#[test]
fn impossible_grids_are_refused() {
    let message = |nodes: &[f64], weights: &[f64]| Grid::new(nodes, weights).unwrap_err().to_string();
    assert!(message(&[], &[]).contains("at least 1"));
    assert!(message(&[1.0, 1.0], &[1.0, 1.0]).contains("increasing"));
    assert!(message(&[1.0, f64::NAN], &[1.0, 1.0]).contains("finite"));
    assert!(message(&[1.0, 2.0], &[1.0, 0.0]).contains("positive"));
    assert!(message(&[1.0, 2.0], &[1.0]).contains("one for each"));
    assert!(Trapezoid::new(0.0..=f64::NAN, 5).unwrap_err().to_string().contains("support"));
    assert!(Trapezoid::new(0.0..=1.0, usize::MAX).unwrap_err().to_string().contains("limit"));
}
