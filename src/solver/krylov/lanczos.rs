use kernlearn_core::{Matrix, View};

use crate::base::vector::{add_scaled, all_finite, dot, norm, scaled};
use crate::base::{Engine, Error, Result};

pub(super) type Product<'a> = Box<dyn Fn(&[f64]) -> Result<Vec<f64>> + Send + Sync + 'a>;

/// The Lanczos process for MK in the inner product of K, with full reorthogonalisation.
///
/// It builds duals Z and a basis V = KZ with ZᵀV = I, and the tridiagonal T = VᵀMV.
pub(super) struct Lanczos<'a> {
    operator: Product<'a>,
    /// K. Without one, the basis is its own dual.
    metric: Option<Product<'a>>,
    engine: &'a Engine,
    size: usize,
    duals: Vec<f64>,
    basis: Vec<f64>,
    pub(super) diagonal: Vec<f64>,
    /// The norm of each vector before it was scaled: the start's, then those beside T's diagonal.
    pub(super) norms: Vec<f64>,
    /// The largest ‖Kz‖ / ‖z‖ seen.
    metric_size: f64,
    /// The next dual and basis vector, unless the space has ended.
    next: Option<(Vec<f64>, Vec<f64>)>,
}

impl<'a> Lanczos<'a> {
    pub(super) fn new(
        operator: Product<'a>,
        metric: Option<Product<'a>>,
        start: Vec<f64>,
        engine: &'a Engine,
    ) -> Result<Self> {
        let [duals, basis, diagonal, norms] = Default::default();
        let size = start.len();
        let mut process = Self {
            operator,
            metric,
            engine,
            size,
            duals,
            basis,
            diagonal,
            norms,
            metric_size: 0.0,
            next: None,
        };
        process.offer(start)?;
        Ok(process)
    }

    pub(super) fn steps(&self) -> usize {
        self.diagonal.len()
    }

    pub(super) fn has_ended(&self) -> bool {
        self.next.is_none()
    }

    pub(super) fn end(&mut self) {
        self.next = None;
    }

    /// Takes a step, unless the space has ended.
    pub(super) fn step(&mut self) -> Result<()> {
        let Some((dual, vector)) = self.next.take() else { return Ok(()) };
        let mut product = (self.operator)(&vector)?;
        let entry = dot(&vector, &product);
        add_scaled(&mut product, -entry, &dual);
        if let Some(last) = self.duals.rchunks(self.size).next() {
            add_scaled(&mut product, -self.norms[self.steps()], last);
        }
        self.diagonal.push(entry);
        self.duals.extend(dual);
        if self.metric.is_some() {
            self.basis.extend(vector);
        }
        // The recurrence above was one round; an ill-conditioned K needs two more.
        for _ in 0..1 + usize::from(self.metric.is_some()) {
            let overlaps = self.engine.apply(self.basis(self.steps()).transposed(), &product);
            add_scaled(&mut product, -1.0, &self.engine.apply(self.duals(self.steps()), &overlaps));
        }
        self.offer(product)
    }

    /// Makes `dual` the next vector, unless rounding is all that is left of it.
    fn offer(&mut self, dual: Vec<f64>) -> Result<()> {
        let length = norm(&dual);
        let dual = scaled(&dual, if length > 0.0 { length.recip() } else { 0.0 });
        let vector = self.metric.as_ref().map_or_else(|| Ok(dual.clone()), |metric| metric(&dual))?;
        let square = dot(&dual, &vector);
        if !all_finite(&[length, square]) {
            return Err(Error::OutOfRange);
        }
        self.metric_size = self.metric_size.max(norm(&vector));
        if square < -1e-6 * self.metric_size {
            return Err(Error::InvalidPrior("it isn't positive semidefinite"));
        }
        let root = square.max(0.0).sqrt();
        let rounding =
            4.0 * f64::EPSILON * self.diagonal.iter().fold(0.0, |most: f64, entry| most.max(*entry));
        self.norms.push(length * root);
        if square > 16.0 * f64::EPSILON * self.metric_size
            && length * root > rounding
            && self.steps() < self.size
        {
            self.next = Some((scaled(&dual, root.recip()), scaled(&vector, root.recip())));
        }
        Ok(())
    }

    /// The first `steps` columns of Z.
    pub(super) fn duals(&self, steps: usize) -> View<'_> {
        View::new(&self.duals[..steps * self.size], self.size, steps)
    }

    /// The first `steps` columns of V.
    pub(super) fn basis(&self, steps: usize) -> View<'_> {
        if self.metric.is_some() {
            View::new(&self.basis[..steps * self.size], self.size, steps)
        } else {
            self.duals(steps)
        }
    }

    /// The eigenvalues and eigenvectors of T after `steps` steps.
    pub(super) fn ritz(&self, steps: usize) -> Result<(Vec<f64>, Matrix)> {
        let entry = |i: usize, j: usize| match i.abs_diff(j) {
            0 => self.diagonal[i],
            1 => self.norms[i.max(j)],
            _ => 0.0,
        };
        Ok(self.engine.eigen(Matrix::from_fn(steps, steps, entry))?.into_parts())
    }
}
