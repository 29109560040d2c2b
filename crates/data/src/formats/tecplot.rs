//! Tecplot's text files, as one table with the rows of all zones, as Tecplot's "Data Format Guide" describes them.

use std::iter::Peekable;
use std::ops::Range;

use crate::array::{Array, ROWS, Values};
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, ErrorKind, Result, counted, quoted};
use crate::limits::{afford, check_variables, element_count, grow};
use crate::names::is_time_name;
use crate::table::{Decimal, coordinates_in, parse_number};

const RECORDS: [&str; 9] =
    ["TITLE", "FILETYPE", "VARIABLES", "ZONE", "TEXT", "GEOMETRY", "CUSTOMLABELS", "DATASETAUXDATA", "VARAUXDATA"];

/// `None` if the text is not Tecplot's.
pub(super) fn open(text: &str) -> Option<Result<Dataset>> {
    let mut file = File {
        tokens: Tokens { rest: text, line: 1 }.peekable(),
        names: Vec::new(),
        columns: Vec::new(),
        zones: Vec::new(),
    };
    file.tokens.peek().filter(|first| first.is_record() && (first.is_key || first.is("DATASETAUXDATA")))?;
    let read = file.read();
    // A table may start with `Title = ...` too, and then it has no zone.
    let has_zone = || Tokens { rest: text, line: 1 }.any(|token| token.is("ZONE") && token.starts_line);
    match read {
        Ok(()) if !file.zones.is_empty() => Some(file.dataset()),
        Err(error) if !file.names.is_empty() && has_zone() => Some(Err(error)),
        _ => None,
    }
}

#[derive(Clone, Copy)]
struct Token<'a> {
    text: &'a str,
    is_quoted: bool,
    line: usize,
    starts_line: bool,
    /// Whether `=` follows.
    is_key: bool,
}

impl Token<'_> {
    fn is(&self, word: &str) -> bool {
        !self.is_quoted && self.text.eq_ignore_ascii_case(word)
    }

    fn is_record(&self) -> bool {
        RECORDS.iter().any(|record| self.is(record))
    }

    /// The number, and how often it stands: `3*0.5` is three of them.
    fn numbers(&self) -> Option<(usize, f64)> {
        let (count, number) = self.text.split_once('*').unwrap_or(("1", self.text));
        Some((
            count.parse().ok()?,
            parse_number(number, Decimal::Point).filter(|it| !self.is_quoted && it.im == 0.0)?.re,
        ))
    }
}

struct Tokens<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let (is_gap, before) = (|c: char| c.is_whitespace() || c == ',' || c == '=', self.line);
        loop {
            let start = self.rest.trim_start_matches(is_gap);
            self.line += line_ends(&self.rest[..self.rest.len() - start.len()]);
            self.rest = start;
            if !start.starts_with('#') {
                break;
            }
            self.rest = start.trim_start_matches(|c| c != '\n' && c != '\r');
        }
        let first = self.rest.chars().next()?;
        let is_quoted = matches!(first, '"' | '\'' | '(' | '[');
        let (text, rest) = if is_quoted {
            let close = match first {
                '(' => ')',
                '[' => ']',
                quote => quote,
            };
            let inner = &self.rest[1..];
            let end = inner.match_indices(close).map(|(at, _)| at).find(|&at| !inner[..at].ends_with('\\'));
            end.map_or((inner, ""), |end| (&inner[..end], &inner[end + 1..]))
        } else {
            self.rest.split_at(self.rest.find(is_gap).unwrap_or(self.rest.len()))
        };
        let is_key = rest.trim_start_matches([' ', '\t']).starts_with('=');
        let token = Token { text, is_quoted, line: self.line, starts_line: self.line > before, is_key };
        (self.rest, self.line) = (rest, self.line + line_ends(text));
        Some(token)
    }
}

fn line_ends(text: &str) -> usize {
    text.matches(['\n', '\r']).count() - text.matches("\r\n").count()
}

struct Zone<'a> {
    title: &'a str,
    time: Option<f64>,
    rows: Range<usize>,
}

/// What stands after `ZONE`.
struct Settings<'a>(Vec<(&'a str, &'a str)>);

impl<'a> Settings<'a> {
    fn get(&self, keys: &[&str]) -> Option<&'a str> {
        self.0.iter().find(|(own, _)| keys.iter().any(|key| key.eq_ignore_ascii_case(own))).map(|&(_, value)| value)
    }

    fn mentions(&self, keys: &[&str], word: &str) -> bool {
        keys.iter().any(|key| self.get(&[key]).is_some_and(|value| value.to_uppercase().contains(word)))
    }

    /// Whether a list such as `[1-2,5]=1, [3]` holds the variable, and what follows its `=`. Both count from one.
    fn listed(&self, keys: &[&str], variable: usize) -> Option<Option<usize>> {
        self.get(keys)?.split('[').find_map(|group| {
            let (members, after) = group.split_once(']').unwrap_or((group, ""));
            let holds = |range: &str| {
                let (first, last) = range.split_once('-').unwrap_or((range, range));
                Some((first.trim().parse().ok()?..=last.trim().parse().ok()?).contains(&variable))
            };
            members
                .split(',')
                .any(|range| holds(range) == Some(true))
                .then(|| after.trim_matches([' ', '=', ',']).parse().ok())
        })
    }
}

struct File<'a> {
    tokens: Peekable<Tokens<'a>>,
    names: Vec<&'a str>,
    columns: Vec<Vec<f64>>,
    zones: Vec<Zone<'a>>,
}

fn fault(line: usize, cause: &str, help: &str) -> DataError {
    DataError::new(ErrorKind::Value, format!("line {line}: {cause}"), help)
}

impl<'a> File<'a> {
    fn read(&mut self) -> Result<()> {
        while let Some(&token) = self.tokens.peek() {
            if token.numbers().is_some() && self.zones.is_empty() && !self.names.is_empty() {
                self.zone(token.line)?;
                continue;
            }
            self.tokens.next();
            if token.is("ZONE") && !self.names.is_empty() {
                self.zone(token.line)?;
            } else if token.is("VARIABLES") && token.is_key && self.zones.is_empty() {
                let names =
                    std::iter::from_fn(|| self.tokens.next_if(|name| !name.is_record() && name.numbers().is_none()));
                self.names = names.map(|name| name.text.trim()).collect();
                check_variables(self.names.len())?;
                self.columns = vec![Vec::new(); self.names.len()];
            } else if token.is_record() && !token.is("ZONE") {
                while self.tokens.next_if(|next| !next.is_record() || !next.starts_line).is_some() {}
            } else {
                return Err(fault(
                    token.line,
                    &format!("{} is not a number", quoted(token.text)),
                    "correct it, or write NaN",
                ));
            }
        }
        Ok(())
    }

    fn zone(&mut self, line: usize) -> Result<()> {
        let mut settings = Settings(Vec::new());
        while let Some(key) = self.tokens.next_if(|key| (key.is_key && !key.is_record()) || key.is("AUXDATA")) {
            settings.0.extend(key.is_key.then(|| self.tokens.next()).flatten().map(|value| (key.text, value.text)));
        }
        if settings.mentions(&["VARLOCATION"], "CELLCENTERED") {
            return Err(DataError::unsupported(
                "a zone with values at cell centres",
                "interpolate them to the nodes in Tecplot",
            ));
        }
        let source = |variable: usize| settings.listed(&["VARSHARELIST", "D"], variable + 1);
        let is_stored =
            |variable: &usize| source(*variable).or(settings.listed(&["PASSIVEVARLIST"], variable + 1)).is_none();
        let stored: Vec<usize> = (0..self.names.len()).filter(is_stored).collect();
        let has_elements = settings.mentions(&["F", "ZONETYPE"], "FE") || settings.get(&["ET"]).is_some();
        let sizes: &[&[&str]] = if has_elements { &[&["N", "NODES", "I"]] } else { &[&["I"], &["J"], &["K"]] };
        let lengths: Vec<usize> = sizes.iter().filter_map(|keys| settings.get(keys)?.parse().ok()).collect();
        let stated = (!lengths.is_empty()).then(|| element_count(&lengths)).transpose()?;

        let (numbers, on_first_line) = self.numbers()?;
        let rows = stated.unwrap_or(numbers.len() / stored.len().max(1));
        let needed = element_count(&[rows, stored.len()])?;
        // The elements of a mesh follow its nodes.
        if numbers.len() < needed || (numbers.len() > needed && !has_elements) {
            let cause = format!(
                "the zone has {}, and its {} need {needed}",
                counted(numbers.len(), "number"),
                counted(rows, "point")
            );
            let stop = self.tokens.peek().filter(|next| !next.is_record());
            let cause =
                stop.map_or(cause, |word| format!("{} on line {} is not a number", quoted(word.text), word.line));
            return Err(fault(line, &cause, "correct the zone or its size; if the file was cut short, copy it again"));
        }
        let in_blocks = settings.mentions(&["F", "DATAPACKING"], "BLOCK");
        if settings.get(&["F", "DATAPACKING"]).is_none() && stored.len() > 1 && on_first_line != stored.len() {
            let message = format!("line {line}: the zone may hold its numbers point by point or variable by variable");
            return Err(DataError::new(
                ErrorKind::Ambiguous,
                message,
                "add DATAPACKING=POINT or DATAPACKING=BLOCK to that line",
            ));
        }
        let first = self.zones.last().map_or(0, |zone| zone.rows.end);
        element_count(&[first + rows, self.names.len()])?;
        for (variable, column) in self.columns.iter_mut().enumerate() {
            grow(column, rows)?;
            match (stored.binary_search(&variable), source(variable)) {
                (Ok(at), _) if in_blocks => column.extend(&numbers[at * rows..][..rows]),
                (Ok(at), _) => column.extend(numbers.iter().skip(at).step_by(stored.len()).take(rows)),
                (_, Some(zone)) => {
                    let zone = zone.map_or(self.zones.last(), |number| self.zones.get(number.wrapping_sub(1)));
                    let shared = zone.map(|zone| zone.rows.clone()).filter(|shared| shared.len() == rows);
                    column.extend_from_within(shared.ok_or_else(|| {
                        fault(line, "no earlier zone has the values that this one shares", "correct its VARSHARELIST")
                    })?);
                }
                _ => column.resize(first + rows, f64::NAN),
            }
        }
        let time =
            settings.get(&["SOLUTIONTIME"]).and_then(|text| parse_number(text, Decimal::Point)).map(|time| time.re);
        self.zones.push(Zone { title: settings.get(&["T"]).unwrap_or_default(), time, rows: first..first + rows });
        Ok(())
    }

    /// All the numbers that follow, and how many of them are on the first line.
    fn numbers(&mut self) -> Result<(Vec<f64>, usize)> {
        let (mut numbers, mut on_first_line) = (Vec::new(), 0);
        let first_line = self.tokens.peek().map(|token| token.line);
        while let Some((token, (count, number))) = self.tokens.peek().and_then(|token| Some((*token, token.numbers()?)))
        {
            self.tokens.next();
            element_count(&[numbers.len().saturating_add(count)]).and_then(|_| grow(&mut numbers, count))?;
            numbers.resize(numbers.len() + count, number);
            on_first_line += if Some(token.line) == first_line { count } else { 0 };
        }
        Ok((numbers, on_first_line))
    }

    /// Adds what each zone says of all its rows: its time, and its title as the column `zone`.
    fn dataset(self) -> Result<Dataset> {
        let Self { names, columns, zones, .. } = self;
        afford(3 * size_of::<f64>() * columns[0].len())?;
        let spread = |each: &[f64]| {
            zones.iter().zip(each).flat_map(|(zone, &value)| zone.rows.clone().map(move |_| value)).collect()
        };
        let titles: Vec<&str> = zones.iter().map(|zone| zone.title).collect();
        let in_titles = coordinates_in(&titles, &(0..zones.len()).collect::<Vec<_>>(), None).ok();
        let names_time =
            |title: &&str| is_time_name(title.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default());
        let stated: Vec<f64> = zones.iter().map(|zone| zone.time.unwrap_or(f64::NAN)).collect();
        let times = match in_titles.as_ref().filter(|_| titles.iter().all(names_time)) {
            Some(titled) if stated.iter().all(|time| time.is_nan() || *time == 0.0) => {
                Some(Values { warning: titled.warning.clone(), ..Values::real(spread(&titled.re)) })
            }
            _ => stated.iter().any(|time| !time.is_nan()).then(|| Values::real(spread(&stated))),
        };
        let mut variables: Vec<Variable> = names
            .iter()
            .zip(columns)
            .map(|(name, column)| Variable::of_column((*name).into(), Values::real(column)))
            .collect();
        let time_name = if names.iter().any(|name| is_time_name(name)) { "SolutionTime" } else { "t" };
        variables.extend(times.map(|times| Variable::of_column(time_name.into(), times)));
        if zones.len() > 1 && !names.iter().any(|name| name.eq_ignore_ascii_case("zone")) {
            let counted: Vec<f64> = (1..=zones.len()).map(|number| number as f64).collect();
            let mut labels = Values::texts(&titles);
            if labels.texts.len() < zones.len() || titles.contains(&"") {
                labels = Values::texts(counted.iter().map(f64::to_string));
            }
            let labels = Array::vector(Values { re: spread(&labels.re), ..labels }).named(&[ROWS]);
            let numbers = Values::real(spread(in_titles.as_ref().map_or(&counted, |titled| &titled.re)));
            variables.push(Variable::of_column("zone".into(), numbers).with_texts(move || Ok(labels.clone())));
        }
        let mut dataset = Dataset::of_columns("Tecplot", variables);
        dataset.summary.dialect.push(counted(zones.len(), "zone"));
        Ok(dataset)
    }
}
