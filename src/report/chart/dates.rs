//! Ticks at round dates.

use crate::data::time::Timeline;
use crate::data::time::timeline::{Calendar, YEAR};

const MOST: f64 = 5.0;

/// Between two times that count days from 1970. Each is written only as far as the ticks differ.
pub(super) fn ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let seconds = [1.0, 5.0, 15.0].map(|own| (Calendar::Days, own / 86_400.0, 11..19));
    let minutes =
        [1.0, 5.0, 15.0, 60.0, 180.0, 360.0, 720.0].map(|own| (Calendar::Days, own / 1440.0, 5..16));
    let days = [1.0, 2.0, 7.0, 14.0].map(|own| (Calendar::Days, own, 0..10));
    let months = [1.0, 2.0, 3.0, 6.0].map(|own| (Calendar::Months, own, 0..7));
    let years = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 500.0, 2000.0]
        .map(|own| (Calendar::Months, 12.0 * own, 0..4));
    let mut choices = seconds.into_iter().chain(minutes).chain(days).chain(months).chain(years);
    let length = |calendar: &Calendar| if *calendar == Calendar::Months { YEAR / 12.0 } else { 1.0 };
    let Some((calendar, step, shown)) =
        choices.find(|(calendar, step, _)| high - low < MOST * step * length(calendar))
    else {
        return Vec::new();
    };
    let points =
        (calendar.count(low) / step).ceil() as isize..=(calendar.count(high) / step).floor() as isize;
    let timeline = Timeline { start: 0.0, step, calendar };
    let text =
        |point: isize| (timeline.show(point) + " 00:00:00").get(shown.clone()).unwrap_or_default().into();
    points.map(|point| (timeline.time(point), text(point))).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn ticks_fall_on_round_dates_at_any_scale() {
        // Day 19,723 was 1 January 2024.
        let texts = |days: f64| {
            super::ticks(19_722.9, 19_722.9 + days).into_iter().map(|it| it.1).collect::<Vec<_>>()
        };
        assert_eq!(texts(1500.0), ["2024", "2025", "2026", "2027", "2028"]);
        assert_eq!(texts(200.0), ["2024-01", "2024-03", "2024-05", "2024-07"]);
        assert_eq!(texts(0.7), ["01-01 00:00", "01-01 06:00", "01-01 12:00"]);
    }
}
