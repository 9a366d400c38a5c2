//! One column, as it grows.

use rustc_hash::FxHashMap;

use super::cells::{Clock, Notation, split_clock};
use crate::parallel::{Outcome, Workers};

/// With more distinct cells than this in one task that are no numbers, the notation is wrong.
const MOST_ODD_CELLS: usize = 1000;

/// How to read a column, and so what its `Column` holds.
pub enum Kind {
    /// A value for each row. Where it is NaN, the cell has a code too.
    Number(Notation),
    /// A code for each row.
    Text,
    /// For each row, a code for the day, and the time of day in seconds as its value.
    Timestamp,
}

#[derive(Default)]
pub struct Column {
    pub values: Vec<f64>,
    /// Positions in `cells`.
    pub codes: Vec<u32>,
    known: FxHashMap<Box<[u8]>, u32>,
    /// The same for short cells, which then need no pointer followed and no call to compare.
    known_short: FxHashMap<[u64; 3], u32>,
}

impl Column {
    pub(super) fn with_capacity(kind: &Kind, rows: usize) -> Self {
        Self {
            values: Vec::with_capacity(if matches!(kind, Kind::Text) { 0 } else { rows }),
            codes: Vec::with_capacity(if matches!(kind, Kind::Number(_)) {
                0
            } else {
                rows
            }),
            ..Self::default()
        }
    }

    /// The distinct cells, in the order in which they first occur.
    pub fn cells(&self) -> Vec<&[u8]> {
        let mut cells = vec![&[][..]; self.known.len()];
        for (cell, &code) in &self.known {
            cells[code as usize] = cell;
        }
        cells
    }

    #[inline]
    pub(super) fn push(&mut self, kind: &Kind, cell: &[u8]) -> Option<()> {
        let mut zoned;
        let text = match kind {
            Kind::Text => cell,
            Kind::Timestamp => {
                let whole = Clock {
                    day: cell,
                    seconds: 0.0,
                    offset: None,
                };
                let Clock {
                    day,
                    seconds,
                    offset,
                } = split_clock(cell).unwrap_or(whole);
                self.values.push(seconds);
                match offset {
                    None => day,
                    // As in `2024-01-31 +0100`. A cell with a clock has at most 50 bytes.
                    Some(offset) => {
                        zoned = [b' '; 56];
                        zoned[..day.len()].copy_from_slice(day);
                        zoned[day.len() + 1..][..offset.len()].copy_from_slice(&offset);
                        &zoned[..day.len() + 1 + offset.len()]
                    }
                }
            }
            Kind::Number(notation) => {
                let value = notation.parse(cell);
                self.values.push(value.unwrap_or(f64::NAN));
                if value.is_some() {
                    return Some(());
                }
                (self.known.len() < MOST_ODD_CELLS).then_some(cell)?
            }
        };
        let code = match short_key(text) {
            None => self.code_of(text),
            Some(key) => self.known_short.get(&key).copied().unwrap_or_else(|| {
                let code = self.code_of(text);
                self.known_short.insert(key, code);
                code
            }),
        };
        self.codes.push(code);
        Some(())
    }

    fn code_of(&mut self, cell: &[u8]) -> u32 {
        if let Some(&code) = self.known.get(cell) {
            return code;
        }
        let code = self.known.len() as u32;
        self.known.insert(cell.into(), code);
        code
    }

    /// Consecutive parts as one column.
    pub(super) fn join(parts: Vec<Self>, workers: &Workers) -> Outcome<Self> {
        let mut whole = Self::default();
        let mut values = vec![0.0; parts.iter().map(|part| part.values.len()).sum()];
        let mut codes = vec![0; parts.iter().map(|part| part.codes.len()).sum()];
        let (mut free_values, mut free_codes) = (&mut values[..], &mut codes[..]);
        let mut moves = Vec::with_capacity(parts.len());
        for part in parts {
            workers.check()?;
            let renumbered: Vec<_> = part.cells().iter().map(|c| whole.code_of(c)).collect();
            let (to_values, to_codes);
            (to_values, free_values) = free_values.split_at_mut(part.values.len());
            (to_codes, free_codes) = free_codes.split_at_mut(part.codes.len());
            moves.push((part, renumbered, to_values, to_codes));
        }
        workers.each(moves, |_, (part, renumbered, values, codes)| {
            values.copy_from_slice(&part.values);
            for (code, &own) in codes.iter_mut().zip(&part.codes) {
                *code = renumbered[own as usize];
            }
            Ok(())
        })?;
        Ok(Self {
            values,
            codes,
            ..whole
        })
    }
}

/// The length and both ends of a cell, if these cover it.
#[inline]
fn short_key(cell: &[u8]) -> Option<[u64; 3]> {
    let length = cell.len() as u64;
    if let (Some(&head), Some(&tail)) = (cell.first_chunk(), cell.last_chunk()) {
        return (length <= 16)
            .then(|| [length, u64::from_le_bytes(head), u64::from_le_bytes(tail)]);
    }
    let packed = cell.iter().fold(0, |key, &byte| key << 8 | u64::from(byte));
    Some([length, packed, 0])
}
