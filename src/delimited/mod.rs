//! The chosen columns of regular delimited text, read in parallel.
//!
//! Regular text has one row on each line, and quotes only around whole cells. Nothing is guessed
//! here: a cell that is not plainly a number is handed back as text, and irregular text is declined.

mod cells;
mod column;

use csv_core::{ReadRecordResult, ReaderBuilder, Terminator};
use memchr::{memchr, memchr_iter};

pub use cells::Notation;
pub use column::{Column, Kind};

use crate::parallel::{Outcome, Workers};

/// The columns that were asked for, without the empty rows.
pub struct Table {
    pub columns: Vec<Column>,
    /// The number of lines, empty or not.
    pub lines: usize,
    /// The lines that hold nothing but delimiters and spaces, from 0.
    pub empty: Vec<usize>,
}

/// The shape of the text, and what is wanted of it.
pub struct Request {
    pub delimiter: u8,
    pub width: usize,
    /// The position of each column to read, and how.
    pub columns: Vec<(usize, Kind)>,
    /// About how many bytes make one task.
    pub task_bytes: usize,
}

/// Reads `text`, which starts at the first row of data. `None` if it is not regular.
pub fn read(text: &[u8], request: &Request, workers: &Workers) -> Outcome<Option<Table>> {
    let pieces = whole_lines(text, request.task_bytes);
    let parts = workers.map(pieces.len(), |at| Ok(read_piece(pieces[at], request)))?;
    let Some(parts) = parts.into_iter().collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    let mut lines = 0;
    let mut empty = Vec::new();
    let mut stacks: Vec<Vec<Column>> = request.columns.iter().map(|_| Vec::new()).collect();
    for part in parts {
        empty.extend(part.empty.iter().map(|line| lines + line));
        lines += part.lines;
        for (stack, column) in stacks.iter_mut().zip(part.columns) {
            stack.push(column);
        }
    }
    let joined = stacks.into_iter().map(|stack| Column::join(stack, workers));
    let columns = joined.collect::<Outcome<_>>()?;
    Ok(Some(Table {
        columns,
        lines,
        empty,
    }))
}

fn whole_lines(mut text: &[u8], size: usize) -> Vec<&[u8]> {
    let mut pieces = Vec::new();
    while !text.is_empty() {
        let end = text.get(size..).and_then(|rest| memchr(b'\n', rest));
        let (piece, rest) = text.split_at(end.map_or(text.len(), |end| size + end + 1));
        pieces.push(piece);
        text = rest;
    }
    pieces
}

fn read_piece(mut text: &[u8], request: &Request) -> Option<Table> {
    if !has_regular_quotes(text, request.delimiter) || has_lone_return(text) {
        return None;
    }
    let lines = memchr_iter(b'\n', text).count() + usize::from(!text.ends_with(b"\n"));
    let mut reader = ReaderBuilder::new()
        .delimiter(request.delimiter)
        .terminator(Terminator::Any(b'\n'))
        .build();
    // Past its first byte, the reader takes no cell's start for a byte-order mark.
    reader.read_record(b"\n", &mut [0], &mut [0]);
    let mut row = Row::new(text.len(), request.width);
    let new_column = |(_, kind): &(usize, Kind)| Column::with_capacity(kind, lines);
    let mut columns: Vec<_> = request.columns.iter().map(new_column).collect();
    let mut empty = Vec::new();
    let mut fields = None;
    for line in 0..lines {
        // A lone pair of quotes is how pandas writes a missing value.
        let is_gap = request.width == 1 && text.starts_with(b"\"\"");
        text = row.read(&mut reader, text)?;
        if row.is_empty()? && !(is_gap && row.count == 1) {
            empty.push(line);
            continue;
        }
        // A row longer than its neighbours may hold a bare 1,234.50.
        let count = row.count.max(request.width);
        if request.delimiter == b',' && *fields.get_or_insert(count) != count {
            return None;
        }
        for (column, (at, kind)) in columns.iter_mut().zip(&request.columns) {
            column.push(kind, row.cell(*at))?;
        }
    }
    Some(Table {
        columns,
        lines,
        empty,
    })
}

/// Whether each quote opens or closes a cell, or is doubled, with no line end between a pair.
///
/// The reader accepts any input, and would let a stray quote swallow the rows after it.
fn has_regular_quotes(text: &[u8], delimiter: u8) -> bool {
    let is_edge = |at: usize| {
        text.get(at)
            .is_none_or(|&byte| byte == delimiter || matches!(byte, b'"' | b'\r' | b'\n'))
    };
    let mut quotes = memchr_iter(b'"', text);
    while let Some(open) = quotes.next() {
        let is_cell = |close: usize| is_edge(close + 1) && !text[open..close].contains(&b'\n');
        if !(is_edge(open.wrapping_sub(1)) && quotes.next().is_some_and(is_cell)) {
            return false;
        }
    }
    true
}

fn has_lone_return(text: &[u8]) -> bool {
    memchr_iter(b'\r', text).any(|at| text.get(at + 1) != Some(&b'\n'))
}

/// The cells of one line, end to end and without their quotes.
struct Row {
    text: Vec<u8>,
    ends: Vec<usize>,
    width: usize,
    count: usize,
}

impl Row {
    /// Room for the delimiters that a spreadsheet leaves after the last column.
    const SPARE_CELLS: usize = 64;

    fn new(longest: usize, width: usize) -> Self {
        Self {
            text: vec![0; longest + 1],
            ends: vec![0; width + Self::SPARE_CELLS],
            width,
            count: 0,
        }
    }

    /// Takes the first line of `text` and gives the rest, unless the line has too many cells.
    #[inline]
    fn read<'a>(&mut self, reader: &mut csv_core::Reader, text: &'a [u8]) -> Option<&'a [u8]> {
        self.count = 0;
        // The reader would skip an empty line, and the rows would lose their numbers.
        if let [b'\n', rest @ ..] = text {
            return Some(rest);
        }
        let (mut result, taken, _, mut count) =
            reader.read_record(text, &mut self.text, &mut self.ends);
        if result == ReadRecordResult::InputEmpty {
            let last = reader.read_record(&[], &mut [0], &mut self.ends[count..]);
            (result, count) = (last.0, count + last.3);
        }
        self.count = count;
        let is_spare_empty = (self.width..count).all(|at| self.cell(at).is_empty());
        (result == ReadRecordResult::Record && is_spare_empty).then(|| &text[taken..])
    }

    /// A short row ends in empty cells.
    #[inline]
    fn cell(&self, at: usize) -> &[u8] {
        if at >= self.count {
            return &[];
        }
        let start = at.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.text[start..self.ends[at]].trim_ascii()
    }

    /// `None` for a row that is neither empty nor data: a code fence, or only odd spaces.
    #[inline]
    fn is_empty(&self) -> Option<bool> {
        let text = &self.text[..self.ends[..self.count].last().map_or(0, |&end| end)];
        if text.iter().any(u8::is_ascii_alphanumeric) {
            return (text[0] != b'`').then_some(false);
        }
        let is_space = |byte: &u8| matches!(byte, b' ' | b'\t' | b'\r');
        let is_plain = |byte: &u8| is_space(byte) || (byte.is_ascii_graphic() && *byte != b'`');
        text.iter().all(is_plain).then(|| text.iter().all(is_space))
    }
}
