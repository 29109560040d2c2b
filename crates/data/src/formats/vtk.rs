//! Legacy VTK files, in text or binary, as a table with a row for each point or each cell of a grid.
//!
//! The layout follows "Simple Legacy Formats" in the VTK documentation. The `vtkio` crate takes memory for whatever
//! size a file states.

use crate::array::Values;
use crate::bytes::{Kind, Scalar};
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result, quoted};
use crate::limits::{afford, check_variables, element_count, room_for};

pub(super) const MAGIC: &[u8] = b"# vtk DataFile";
const CONVERSION: &str = "save it from ParaView as CSV";
const AXES: [&str; 3] = ["x", "y", "z"];

type Columns = Vec<(String, Vec<f64>)>;

#[derive(Default)]
struct Content {
    dimensions: Option<[usize; 3]>,
    origin: [f64; 3],
    spacing: Option<[f64; 3]>,
    ticks: [Vec<f64>; 3],
    /// Three numbers for each point.
    points: Vec<f64>,
    /// Of the data set as a whole, of its points and of its cells.
    data: [Columns; 3],
}

pub(super) fn open(bytes: &[u8]) -> Result<Dataset> {
    let mut file = Scanner { rest: bytes, is_binary: false };
    let (_version, _title) = (file.line(), file.line());
    file.is_binary = file.word().eq_ignore_ascii_case("binary");
    let mut content = file.content()?;
    let [whole, of_points, of_cells] = std::mem::take(&mut content.data);
    let on_cells = of_points.is_empty() && !of_cells.is_empty();
    let coordinates = content.coordinates(on_cells)?;
    let rows = coordinates[0].len();
    let time =
        whole.iter().find(|(name, values)| values.len() == 1 && ["time", "timevalue"].contains(&&*name.to_lowercase()));
    let mut columns: Columns = AXES.map(String::from).into_iter().zip(coordinates).collect();
    columns.extend(time.map(|(_, time)| ("t".into(), vec![time[0]; rows])));
    let (read, passed_over) = if on_cells { (of_cells, Vec::new()) } else { (of_points, of_cells) };
    columns.extend(read);
    if columns.iter().any(|(_, values)| values.len() != rows) {
        return Err(DataError::damaged("an array does not have one value for each point or cell"));
    }
    let mut variables: Vec<Variable> =
        columns.into_iter().map(|(name, values)| Variable::of_column(name, Values::real(values))).collect();
    for (name, _) in passed_over {
        if variables.iter().all(|variable| variable.name != name) {
            let what = format!("{}, on cells in a file that has data on points too,", quoted(&name));
            variables.push(Variable::refused(
                name,
                DataError::unsupported(what, "apply ParaView's Cell Data to Point Data"),
            ));
        }
    }
    Ok(Dataset::of_columns("legacy VTK", variables))
}

impl Content {
    /// Of each point, or of each cell's centre, with x running fastest.
    fn coordinates(&self, on_cells: bool) -> Result<[Vec<f64>; 3]> {
        let Some(dimensions) = self.dimensions.filter(|_| self.points.is_empty()) else {
            if on_cells {
                return Err(DataError::unsupported(
                    "data on the cells of a curved or unstructured grid",
                    "apply ParaView's Cell Data to Point Data",
                ));
            }
            return Ok([0, 1, 2].map(|axis| self.points.iter().skip(axis).step_by(3).copied().collect()));
        };
        afford(4 * size_of::<f64>() * element_count(&dimensions.map(|length| length.max(1)))?)?;
        let ticks: [Vec<f64>; 3] = std::array::from_fn(|axis| {
            let step = self.spacing.map_or(1.0, |spacing| spacing[axis]);
            let even = (0..dimensions[axis]).map(|index| self.origin[axis] + index as f64 * step);
            let edges = if self.ticks[axis].is_empty() { even.collect() } else { self.ticks[axis].clone() };
            if on_cells && edges.len() > 1 {
                edges.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect()
            } else {
                edges
            }
        });
        if (0..3).any(|axis| ticks[axis].len() > dimensions[axis]) {
            return Err(DataError::damaged("its coordinates do not fit its dimensions"));
        }
        let lengths = ticks.each_ref().map(Vec::len);
        Ok(std::array::from_fn(|axis| {
            let stride: usize = lengths[..axis].iter().product();
            (0..lengths.iter().product()).map(|row: usize| ticks[axis][row / stride % lengths[axis]]).collect()
        }))
    }
}

struct Scanner<'a> {
    rest: &'a [u8],
    is_binary: bool,
}

impl<'a> Scanner<'a> {
    fn take_until(&mut self, stops: impl Fn(&u8) -> bool) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(self.rest.iter().position(stops).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    /// The rest of this line.
    fn line(&mut self) -> &'a [u8] {
        let line = self.take_until(|&byte| byte == b'\n');
        self.rest = self.rest.get(1..).unwrap_or_default();
        line.trim_ascii()
    }

    fn word(&mut self) -> &'a str {
        self.rest = self.rest.trim_ascii_start();
        std::str::from_utf8(self.take_until(u8::is_ascii_whitespace)).unwrap_or("\u{fffd}")
    }

    fn parsed<T: std::str::FromStr>(&mut self) -> Result<T> {
        let word = self.word();
        word.parse().map_err(|_| DataError::damaged(format!("{} stands where a number should", quoted(word))))
    }

    fn triple<T: std::str::FromStr>(&mut self) -> Result<[T; 3]> {
        Ok([self.parsed()?, self.parsed()?, self.parsed()?])
    }

    fn comes_next(&self, keyword: &str) -> bool {
        self.rest
            .trim_ascii_start()
            .get(..keyword.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(keyword.as_bytes()))
    }

    /// The numbers after the rest of this line.
    fn numbers(&mut self, shape: &[usize], type_name: &str) -> Result<Vec<f64>> {
        let count = element_count(shape)?;
        let name = type_name.to_lowercase();
        let bare = name.trim_start_matches("unsigned_").trim_start_matches("signed_");
        let (kind, size) = match bare.strip_prefix("vtktype").map_or(bare, |sized| sized.trim_start_matches('u')) {
            "float" | "float32" => (Kind::Float, 4),
            "double" | "float64" => (Kind::Float, 8),
            "char" | "int8" => (Kind::Signed, 1),
            "short" | "int16" => (Kind::Signed, 2),
            "int" | "int32" | "vtkidtype" => (Kind::Signed, 4),
            "long" | "int64" => (Kind::Signed, 8),
            _ => (Kind::Signed, 0),
        };
        let kind = if name.starts_with("unsigned") || name.starts_with("vtktypeu") { Kind::Unsigned } else { kind };
        let unknown = || DataError::unsupported(format!("an array of the type {}", quoted(type_name)), CONVERSION);
        let scalar = Scalar::new(kind, size, true).ok_or_else(unknown)?;
        if self.is_binary {
            self.line();
            let numbers = scalar.decode_all(self.rest, count)?;
            self.rest = &self.rest[count * size..];
            return Ok(numbers);
        }
        let mut numbers = room_for(count.min(self.rest.len()))?;
        (0..count).try_for_each(|_| self.parsed().map(|number| numbers.push(number)))?;
        if self.rest.is_empty() && count > 0 {
            return Err(DataError::damaged("its last line has no end"));
        }
        Ok(numbers)
    }

    /// One column for each component.
    fn columns(&mut self, name: &str, tuples: usize, components: usize, type_name: &str) -> Result<Columns> {
        check_variables(components)?;
        let (name, numbers) = (name.replace("%20", " "), self.numbers(&[tuples, components], type_name)?);
        afford(size_of_val(&numbers[..]))?;
        let column = |at: usize| {
            let suffix = match components {
                1 => String::new(),
                2 | 3 => AXES[at].into(),
                _ => (at + 1).to_string(),
            };
            (format!("{name}{suffix}"), numbers.iter().skip(at).step_by(components).copied().collect())
        };
        Ok((0..components).map(column).collect())
    }

    fn content(&mut self) -> Result<Content> {
        let (mut content, mut owner, mut tuples) = (Content::default(), 0, 0);
        loop {
            check_variables(content.data[owner].len())?;
            let keyword = self.word().to_uppercase();
            match &*keyword {
                "" => return Ok(content),
                "DATASET" => _ = self.word(),
                "DIMENSIONS" => content.dimensions = Some(self.triple()?),
                "ORIGIN" => content.origin = self.triple()?,
                "SPACING" | "ASPECT_RATIO" => content.spacing = Some(self.triple()?),
                "X_COORDINATES" | "Y_COORDINATES" | "Z_COORDINATES" => {
                    let (count, type_name) = (self.parsed()?, self.word());
                    content.ticks[usize::from(keyword.as_bytes()[0] - b'X')] = self.numbers(&[count], type_name)?;
                }
                "POINTS" => {
                    let (count, type_name) = (self.parsed()?, self.word());
                    content.points = self.numbers(&[count, 3], type_name)?;
                }
                "CELLS" | "VERTICES" | "LINES" | "POLYGONS" | "TRIANGLE_STRIPS" => self.skip_cells()?,
                "CELL_TYPES" => _ = self.parsed().and_then(|count| self.numbers(&[count], "int"))?,
                "POINT_DATA" => (owner, tuples) = (1, self.parsed()?),
                "CELL_DATA" => (owner, tuples) = (2, self.parsed()?),
                "METADATA" => self.skip_metadata(),
                _ => content.data[owner].extend(self.arrays(&keyword, tuples)?),
            }
        }
    }

    fn arrays(&mut self, keyword: &str, tuples: usize) -> Result<Columns> {
        let name = self.word();
        let colour_type = if self.is_binary { "unsigned_char" } else { "float" };
        let (components, type_name) = match keyword {
            "SCALARS" => {
                let type_name = self.word();
                let components =
                    Scanner { rest: self.take_until(|&byte| byte == b'\n'), ..*self }.parsed().unwrap_or(1);
                if self.comes_next("LOOKUP_TABLE") {
                    let (_keyword, _table) = (self.word(), self.word());
                }
                (components, type_name)
            }
            "VECTORS" | "NORMALS" => (3, self.word()),
            "TENSORS" => (9, self.word()),
            "TEXTURE_COORDINATES" => (self.parsed()?, self.word()),
            "COLOR_SCALARS" => (self.parsed()?, colour_type),
            "LOOKUP_TABLE" => {
                return self.parsed().and_then(|size| self.numbers(&[size, 4], colour_type)).map(|_| Vec::new());
            }
            "FIELD" => {
                let mut columns = Vec::new();
                for _ in 0..self.parsed::<usize>()? {
                    if self.comes_next("METADATA") {
                        self.word();
                        self.skip_metadata();
                    }
                    let (name, components, tuples, type_name) =
                        (self.word(), self.parsed()?, self.parsed()?, self.word());
                    columns.extend(self.columns(name, tuples, components, type_name)?);
                    check_variables(columns.len())?;
                }
                return Ok(columns);
            }
            _ => return Err(DataError::unsupported(format!("the section {}", quoted(keyword)), CONVERSION)),
        };
        self.columns(name, tuples, components, type_name)
    }

    /// Since version 5, two arrays with their own types take the place of one.
    fn skip_cells(&mut self) -> Result<()> {
        let [count, size] = [self.parsed()?, self.parsed()?];
        if !self.comes_next("OFFSETS") {
            return self.numbers(&[size], "int").map(drop);
        }
        [count, size].into_iter().try_for_each(|length| {
            let (_keyword, type_name) = (self.word(), self.word());
            self.numbers(&[length], type_name).map(drop)
        })
    }

    fn skip_metadata(&mut self) {
        self.line();
        while !self.line().is_empty() {}
    }
}
