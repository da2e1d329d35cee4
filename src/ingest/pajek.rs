//! Pajek networks. In a two-mode one, `*Vertices n m` makes the first `m` vertices the left side.

use super::delimited::{Lines, SPACE};
use super::error::{Fault, bad, excerpt, malformed};
use super::mtx::Uncommented;
use super::network::Network;
use super::row::Row;
use super::text::Text;
use super::{Result, Sink};
use crate::graph::Side;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Vertices,
    Pairs,
    Lists,
    Matrix,
    /// Partitions and vectors of a project file.
    Other,
}

struct Reader {
    network: Network,
    vertices: u64,
    first_mode: Option<u64>,
    section: Section,
    directed: bool,
    matrix_rows: u64,
}

pub fn read(text: &mut Text, sink: &mut Sink) -> Result<()> {
    let (mut lines, mut row) = (Uncommented(Lines { text, delimiter: SPACE }), Row::default());
    let network = Network::new(sink);
    let mut reader = Reader {
        network,
        vertices: 0,
        first_mode: None,
        section: Section::Other,
        directed: false,
        matrix_rows: 0,
    };
    while sink.next_row(&mut lines, &mut row)? {
        if row.cell(0).starts_with('*') {
            reader.open_section(&row)?;
            sink.report.header_rows += 1;
        } else if reader.section == Section::Other {
            sink.report.header_rows += 1;
        } else if reader.section == Section::Vertices {
            sink.declare(&row, |sink| reader.declare(&row, sink))?;
        } else {
            sink.take(&row, |sink| reader.edges(&row, sink))?;
        }
    }
    Ok(())
}

impl Reader {
    fn open_section(&mut self, row: &Row) -> Result<()> {
        let (keyword, line) = (row.cell(0).to_lowercase(), row.line);
        let in_other_part = self.section == Section::Other && self.vertices > 0;
        self.directed = keyword.starts_with("*arcs") || keyword == "*matrix";
        self.section = match keyword.as_str() {
            "*network" if self.vertices > 0 => {
                return Err(malformed!("line {line} starts a second network; send one at a time"));
            }
            "*network" | "*partition" | "*vector" | "*permutation" | "*cluster" => Section::Other,
            "*vertices" if in_other_part => Section::Other,
            "*vertices" if self.vertices == 0 => {
                self.vertices = row
                    .cell(1)
                    .parse()
                    .map_err(|_| malformed!("line {line} should give the number of vertices"))?;
                self.first_mode = row.cell(2).parse().ok().filter(|&first_mode| first_mode <= self.vertices);
                Section::Vertices
            }
            "*edges" | "*arcs" => Section::Pairs,
            "*edgeslist" | "*arcslist" => Section::Lists,
            "*matrix" => Section::Matrix,
            _ => {
                return Err(malformed!(
                    "line {line} starts an unexpected section, {:?}",
                    excerpt(row.cell(0))
                ));
            }
        };
        self.matrix_rows = 0;
        Ok(())
    }

    fn vertex(&mut self, cell: &str) -> Result<u32, Fault> {
        let number = cell.parse().ok().filter(|number| (1..=self.vertices).contains(number));
        let number: u64 =
            number.ok_or_else(|| bad!("{:?} is not a vertex from 1 to {}", excerpt(cell), self.vertices))?;
        let v = self.network.vertex(&number.to_string())?;
        if let Some(first_mode) = self.first_mode {
            self.network.set_side(v, if number <= first_mode { Side::Left } else { Side::Right });
        }
        Ok(v)
    }

    fn declare(&mut self, row: &Row, sink: &mut Sink) -> Result<(), Fault> {
        let v = self.vertex(row.cell(0))?;
        if !row.cell(1).is_empty() {
            self.network.set_name(v, row.cell(1), sink);
        }
        Ok(())
    }

    fn edges(&mut self, row: &Row, sink: &mut Sink) -> Result<(), Fault> {
        let mut cells: Vec<String> = Vec::new();
        match self.section {
            Section::Pairs => cells.extend([0, 1].map(|column| row.cell(column).to_owned())),
            Section::Matrix => {
                self.matrix_rows += 1;
                cells.push(self.matrix_rows.to_string());
                let before = self.first_mode.unwrap_or(0);
                if row.filled() as u64 != self.vertices - before {
                    return Err(bad!(
                        "it has {} columns where the matrix has {}",
                        row.filled(),
                        self.vertices - before
                    ));
                }
                for (column, cell) in row.cells().enumerate() {
                    if cell.parse::<f64>().map_err(|_| bad!("{:?} is not a number", excerpt(cell)))? != 0.0 {
                        cells.push((before + column as u64 + 1).to_string());
                    }
                }
            }
            _ => cells.extend(row.cells().map(str::to_owned)),
        }
        let vertices = cells.iter().map(|cell| self.vertex(cell)).collect::<Result<Vec<_>, _>>()?;
        let [source, targets @ ..] = &vertices[..] else { return Ok(()) };
        // Checked first, so that a bad row adds none of its edges.
        for &target in targets {
            let ends = self.network.ends(*source, target, self.directed, sink)?;
            Side::BOTH.into_iter().try_for_each(|side| sink.id(side, ends[side]).map(drop))?;
        }
        targets.iter().try_for_each(|&target| {
            let ends = self.network.ends(*source, target, self.directed, sink)?;
            sink.edge(ends.left, ends.right, None)
        })
    }
}
