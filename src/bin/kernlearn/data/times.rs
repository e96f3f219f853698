//! A column of times, and what two of them say of each other.

use kernlearn::Figure;
use kernlearn::files::{Array, Found, Location, Reader, Role};
use kernlearn::time::{DAY, Scale, written};

use crate::failure::{Result, refuse};

/// The share of a step by which a time may miss the grid, as rounded stamps do.
pub(super) const TOLERANCE: f64 = 0.05;

#[derive(Clone)]
pub struct Times {
    /// One row.
    pub array: Array,
    pub scale: Scale,
    /// One row, of the days by which each time's zone is ahead of UTC.
    pub zones: Option<Array>,
    /// Those of the columns that it was read from, if they have any.
    pub headers: Vec<String>,
    /// Whether hours and minutes might be minutes and seconds.
    pub is_ambiguous: bool,
}

impl Times {
    /// The column that `--time` names.
    pub fn named(reader: &mut Reader<'_>, location: &Location) -> Result<Self> {
        let found = reader.require(location, Role::Times)?;
        let (rows, columns) = (found.array.rows(), found.array.columns());
        if rows.min(columns) > 1 || rows * columns < 2 {
            refuse!("{location}: --time needs one column of at least two times; choose it as FILE:NAME");
        }
        Self::of(found)
    }

    /// The times of the table that `location` lies in, as a [`Role::Clock`] or a [`Role::Glance`].
    pub fn beside(reader: &mut Reader<'_>, location: &Location, role: Role) -> Result<Option<Self>> {
        let named = |found: Found| Found {
            array: found.array.clone().named(location.path().display().to_string()),
            ..found
        };
        reader.find(&location.table(), role)?.map(named).map(Self::of).transpose()
    }

    fn of(Found { array, scale, zones, names, is_ambiguous, .. }: Found) -> Result<Self> {
        let is_column = array.rows() > 1;
        Ok(Self { array: array.oriented(is_column)?, scale, zones, headers: names, is_ambiguous })
    }

    pub fn count(&self) -> usize {
        self.array.columns()
    }

    /// All times, counted as those of `other` are.
    pub(super) fn values(&self, other: &Self) -> Result<Vec<f64>> {
        let (factor, shift) = self.scale.conversion(other.scale).unwrap_or((1.0, 0.0));
        Ok(self.array.read(0, 0..self.count())?.into_iter().map(|time| time * factor + shift).collect())
    }

    /// A time of this column, for a person.
    pub fn show(&self, time: f64) -> String {
        match self.scale {
            Scale::Dates { origin } => written(origin, time * DAY),
            _ => time.to_string(),
        }
    }

    /// The first times, which are enough to tell the step.
    pub(super) fn first(&self) -> Result<Vec<f64>> {
        Ok(self.array.read(0, 0..self.count().min(1 << 16))?)
    }

    /// Whether each time of `other` is the one of these that lies `offset` rows further on.
    pub fn agree(&self, other: &Self, offset: isize) -> Result<bool> {
        let (Some((factor, shift)), Ok(mut row)) =
            (other.scale.conversion(self.scale), usize::try_from(offset))
        else {
            return Ok(false);
        };
        if row + other.count() > self.count() {
            return Ok(false);
        }
        let slack = TOLERANCE * usual_step(&self.first()?);
        for theirs in other.array.chunks(0, 0..other.count()) {
            let theirs = theirs?;
            let ours = self.array.read(0, row..row + theirs.len())?;
            row += theirs.len();
            let differ =
                |(a, b): (&f64, &f64)| (a - (b * factor + shift)).abs() > slack || a.is_nan() != b.is_nan();
            if ours.iter().zip(&theirs).any(differ) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A warning, if taking the rows as evenly spaced would be wrong.
    pub fn doubt(&self) -> Result<Option<String>> {
        let first = self.first()?;
        let step = usual_step(&first);
        let odd = first.windows(2).find(|pair| {
            !(0.5..1.5).contains(&((pair[1] - pair[0]) / step)) && !(pair[0] + pair[1]).is_nan()
        });
        Ok(odd.map(|pair| {
            let (name, from, to, step) = (self.array.name(), self.show(pair[0]), self.show(pair[1]), Figure(step));
            format!(
                "{name}: its times go from {from} to {to} where the step is {step}, but the rows were taken as even \
                 and in order. Pass --time, or use learn, which reads the times."
            )
        }))
    }
}

/// The mean of the gaps near a low one: not the least, which may be the very fault to report.
pub(super) fn usual_step(times: &[f64]) -> f64 {
    let mut gaps: Vec<f64> =
        times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).collect();
    gaps.sort_by(f64::total_cmp);
    let Some(&low) = gaps.get(gaps.len() / 10) else { return 1.0 };
    gaps.retain(|gap| (gap / low - 1.0).abs() <= 2.0 * TOLERANCE);
    gaps.iter().sum::<f64>() / gaps.len() as f64
}
