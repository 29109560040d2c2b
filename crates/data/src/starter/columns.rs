//! Guesses a table's layout, and drafts those with a column for each sensor.

use super::draft::{Draft, list, reference_to, undraftable};
use super::item::{Item, distinct, mean_and_spread, rises};
use super::{preamble, tidy};
use crate::dataset::Dataset;
use crate::error::Result;
use crate::mapping::{Selected, unstamped};
use crate::names::{is_run_name, is_time_name};
use crate::table::coordinates_in;

/// A table without a header is tidy up to so many columns: a field and three coordinates.
const SURELY_TIDY: usize = 4;
/// Or up to so many, with four coordinates and three fields, unless its first column rises like a time.
const LIKELY_TIDY: usize = 7;
/// A first row that rises over fewer sensors may do so by chance.
const FEWEST_POSITIONS: usize = 4;

pub(super) fn draft(dataset: &Dataset, draft: &mut Draft) -> Result<()> {
    let (mut items, mut first_fault) = (Vec::new(), None);
    for (index, variable) in dataset.variables.iter().enumerate() {
        match variable.array() {
            Ok(array) => {
                let is_time = is_time_name(&variable.name) || variable.name.eq_ignore_ascii_case("date");
                let array = if is_time { unstamped(Selected::of(dataset, index, array)).array } else { array };
                items.push(Item::new(index, variable, reference_to(dataset, index), array));
            }
            Err(error) => {
                draft.unread.push((index, format!("{} is not read: {error}.", dataset.describe(index))));
                first_fault.get_or_insert(error);
            }
        }
    }
    let stated_time = dataset.table.as_deref().and_then(preamble::sampling);
    let is_whole = items.iter().map(|item| item.index).eq(0..items.len());
    if is_whole && items.len() >= 3 && stated_time.is_none() && as_wide(dataset, &items, draft) {
        return Ok(());
    }
    tidy::draft(dataset, items, stated_time, draft)
        .ok_or_else(|| first_fault.unwrap_or(undraftable("too few columns of numbers vary", dataset.contents())))
}

/// Drafts a table with a column for each sensor, or for each time, if this is one.
fn as_wide(dataset: &Dataset, items: &[Item], draft: &mut Draft) -> bool {
    let probes = dataset.table.as_deref().map(preamble::probes).unwrap_or_default();
    if probes.first().is_some_and(|(_, places)| places.len() + 1 == items.len()) {
        draft.add_axis("t", "column(1)");
        probes.iter().for_each(|(axis, places)| draft.add_axis(axis, &list(places)));
        draft.add_fields(&field_of(&items[1..], "", &all_but_the_first(items)), &format!("[t, {}]", probes[0].0));
        true
    } else if items[1..].iter().any(|item| item.array.values.origin.is_some()) {
        false
    } else if items.iter().all(|item| item.heading.is_empty()) {
        as_wide_without_header(items, draft)
    } else {
        as_wide_with_header(dataset, items, draft)
    }
}

/// The one field that all the sensors measure. It is complex if any of them is.
fn field_of(sensors: &[Item], heading: &str, reference: &str) -> [Item; 1] {
    [sensors.iter().find(|item| item.array.values.im.is_some()).unwrap_or(&sensors[0]).renamed(heading, reference)]
}

fn all_but_the_first(items: &[Item]) -> String {
    format!("column_range(2, {})", items.len())
}

fn as_wide_without_header(items: &[Item], draft: &mut Draft) -> bool {
    let (first, sensors) = (&items[0], &items[1..]);
    let row = |at: usize| {
        sensors.iter().filter_map(|item| item.array.iter().nth(at)).map(|value| value.re).collect::<Vec<_>>()
    };
    let has_corner = first.array.iter().next().is_some_and(|corner| corner.is_nan());
    let steps = first.numbers();
    if has_corner
        || (sensors.len() >= FEWEST_POSITIONS
            && rises(&row(0))
            && !rises(&steps)
            && rises(steps.get(1..).unwrap_or_default()))
    {
        draft.guess("the first column holds times and the first row positions. If it is the reverse, write [x, t].");
        draft.axes.extend(["x", "t"]);
        draft.add_fields(&field_of(sensors, "", "matrix"), "[t, x]");
        return true;
    }
    if items.len() <= SURELY_TIDY || (items.len() <= LIKELY_TIDY && !rises(&steps)) {
        return false;
    }
    draft.guess("each row is a time, and each column a sensor, one unit from the last. Put in the true positions, as in `x = [0.1, 0.2, 0.4]`.");
    draft.add_axis("x", "steps(0, 1)");
    if rises(&steps) {
        draft.guess(
            "the first column holds the times. If it is a sensor too, write `t = steps(0, 1)` and `array[t, x]`.",
        );
        draft.add_axis("t", "column(1)");
    } else {
        draft.guess("the rows are one unit of time apart. Put the true step in `t = steps(0, 1)`.");
        draft.add_axis("t", "steps(0, 1)");
    }
    let reference = match interleaved(if rises(&steps) { sensors } else { items }) {
        Some([likelier, other]) => {
            draft.guess(&format!("the columns alternate between two quantities. The other one is `{other}`."));
            likelier
        }
        None if rises(&steps) => all_but_the_first(items),
        None => "array".into(),
    };
    draft.add_fields(&field_of(sensors, "", &reference), "[t, x]");
    true
}

/// The two sets of columns, the larger values first, if each column is far more like the next but one than the next.
fn interleaved(sensors: &[Item]) -> Option<[String; 2]> {
    const FAR_MORE: f64 = 3.0;
    let means: Vec<f64> = sensors.iter().map(|item| mean_and_spread(&item.numbers()).0).collect();
    let apart = |step: usize| means.windows(step + 1).map(|run| (run[step] - run[0]).abs()).sum::<f64>();
    let set = |first: usize| {
        let numbers: Vec<String> =
            sensors.iter().skip(first).step_by(2).map(|item| (item.index + 1).to_string()).collect();
        format!("columns({})", numbers.join(", "))
    };
    let likelier = usize::from(means[1].abs() > means[0].abs());
    (sensors.len() >= 6 && sensors.len().is_multiple_of(2) && apart(1) > FAR_MORE * apart(2))
        .then(|| [set(likelier), set(1 - likelier)])
}

fn as_wide_with_header(dataset: &Dataset, items: &[Item], draft: &mut Draft) -> bool {
    let (first, sensors) = (&items[0], &items[1..]);
    let stem = |item: &Item| item.heading.chars().take_while(|c| c.is_alphabetic()).collect::<String>();
    let columns: Vec<usize> = (1..items.len()).collect();
    let Ok(positions) = coordinates_in(&dataset.names(), &columns, dataset.table.as_deref()) else { return false };
    let only_numbered = !stem(&sensors[0]).is_empty()
        && !sensors[0].heading.contains('=')
        && positions.re.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    let are_runs = is_run_name(&stem(&sensors[0]));
    let is_channel = ["ch", "channel", "z", "y", "x"].contains(&&*stem(&sensors[0]).to_lowercase());
    // `x1, x2` beside a time are likelier two states than two sensors.
    if sensors.iter().any(|item| stem(item) != stem(&sensors[0]))
        || distinct(positions.re.clone()).len() < sensors.len()
        || (only_numbered && !are_runs && (sensors.len() < 3 || is_channel || is_run_name(&first.heading)))
        || first.heading == "x-axis"
        || first.repeats()
    {
        return false;
    }
    if only_numbered && are_runs {
        draft.guess("each column is a run. If they are sensors, give the field an `x`, and write `x = header` for `by = header`.");
        draft.add_coordinate("t", first);
        draft.entries.push("by = header".into());
        draft.readings = first.array.len() * sensors.len();
        draft.add_fields(&field_of(sensors, "", &all_but_the_first(items)), "");
        return true;
    }
    let rows_are_sensors = first.time_rank().is_none()
        && (first.sounds_spatial() || positions.origin.is_some() || stem(&sensors[0]) == "t");
    let (down, across) = if rows_are_sensors { ("x", "t") } else { ("t", "x") };
    if first.time_rank().is_none() && !rows_are_sensors {
        draft.guess("the first column holds times and the header positions. If it is the reverse, swap x and t below.");
    }
    if only_numbered {
        draft.guess(&format!(
            "the columns are only numbered. Put in their true places, as in `{across} = [0.1, 0.2, 0.4]`."
        ));
    }
    draft.add_axis(down, "column(1)");
    match positions.warning.as_ref().filter(|_| positions.origin.is_none()) {
        Some(doubt) => {
            draft.guess(&format!(
                "{}. Correct the list for {across} if need be.",
                doubt.split(';').next().unwrap_or_default()
            ));
            draft.add_axis(across, &list(&positions.re));
        }
        None => draft.add_axis(across, "header"),
    }
    draft.add_fields(&field_of(sensors, &stem(&sensors[0]), &all_but_the_first(items)), &format!("[{down}, {across}]"));
    true
}
