//! The part of a residual that varies within a cell.
//!
//! The weights can set each cell's mean residual, but not this *ripple*, which is the splines' own error. Held as
//! tightly as the law, it would act as a prior of its own that a wrong law can exploit. So it has its own slack.

/// Scales the ripple of rows that come cell by cell, then point by point, then part by part. Each row has `width`
/// entries, and `kept` has each part's factor.
pub fn scale(rows: &mut [f64], width: usize, points: usize, kept: &[f64]) {
    let (stride, mut means) = (width * kept.len(), vec![0.0; width]);
    for (part, &kept) in kept.iter().enumerate().filter(|(_, kept)| **kept != 1.0) {
        for cell in rows.chunks_mut(points * stride) {
            means.fill(0.0);
            for row in cell[part * width..].chunks(stride) {
                means.iter_mut().zip(row).for_each(|(mean, entry)| *mean += entry / points as f64);
            }
            for row in cell[part * width..].chunks_mut(stride) {
                row.iter_mut().zip(&means).for_each(|(entry, mean)| *entry = mean + kept * (*entry - mean));
            }
        }
    }
}

#[test]
fn each_part_keeps_its_mean_and_a_share_of_the_rest() {
    let mut rows = [1.0, 10.0, 3.0, 30.0, 5.0, 0.0, 5.0, 4.0];
    scale(&mut rows, 1, 2, &[0.0, 0.5]);
    assert_eq!(rows, [2.0, 15.0, 2.0, 25.0, 5.0, 1.0, 5.0, 3.0]);
}
