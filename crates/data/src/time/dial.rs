//! Clock times without dates, which start again at midnight or on the hour.

/// Where a clock turned over.
pub(crate) struct Turn {
    /// The first time after the jump.
    pub index: usize,
    /// The times up to this one belong to the next turn. `None` if the times use too much of the dial to tell.
    pub last_of_next: Option<f64>,
}

/// Finds a jump of more than half the dial against the way that the times otherwise run. NaN is skipped.
pub(crate) fn turn(times: &[f64], dial: f64) -> Option<Turn> {
    let present = || times.iter().copied().enumerate().filter(|(_, time)| !time.is_nan());
    let steps = || present().zip(present().skip(1)).map(|((_, before), (index, after))| (index, after - before));
    let is_newest_first = steps().filter(|&(_, step)| step != 0.0).map(|(_, step)| step.signum()).sum::<f64>() < 0.0;
    let back = steps().find(|&(_, step)| step < -dial / 2.0);
    let forth = steps().find(|&(_, step)| step > dial / 2.0);
    let (index, _) = if is_newest_first { forth } else { back }?;

    let mut sorted: Vec<f64> = present().map(|(_, time)| time).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    // Some loggers write the first hour of a day as 24.
    let fits_dial = sorted[sorted.len() - 1] < dial + dial / 24.0;
    let gap = sorted.windows(2).find(|pair| pair[1] - pair[0] > dial / 2.0 && fits_dial);
    Some(Turn { index, last_of_next: gap.map(|pair| pair[0]) })
}
