//! The commonest spellings of numbers and times of day.

/// A double holds these, and whole numbers of as many digits, exactly. So their quotient is
/// correctly rounded (Clinger 1990).
const POWERS_OF_TEN: [f64; 16] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
];
/// Thousands separators that can be no decimal mark.
const SPACERS: [&str; 4] = [" ", "'", "\u{a0}", "\u{202f}"];

/// How the numbers of a column are written.
pub struct Notation {
    /// The decimal mark; `None` while only whole numbers have been seen.
    pub mark: Option<u8>,
    /// A currency or a percent sign, before or after the digits; empty for none.
    pub unit: Vec<u8>,
}

impl Notation {
    /// The finite value of `cell`, correctly rounded.
    #[inline]
    pub(super) fn parse(&self, cell: &[u8]) -> Option<f64> {
        let is_long = cell.len() > POWERS_OF_TEN.len() && self.mark == Some(b'.');
        let bare = || str::from_utf8(cell).ok()?.parse::<f64>().ok();
        let value = (is_long && self.unit.is_empty()).then(bare).flatten();
        value
            .or_else(|| self.parse_dressed(cell))
            .filter(|value| value.is_finite())
    }

    #[inline]
    fn parse_dressed(&self, cell: &[u8]) -> Option<f64> {
        let (mut sign, mut text) = unsigned(cell);
        let mut power = 0;
        if !self.unit.is_empty() {
            let unit = &self.unit[..];
            let bare = text.strip_prefix(unit).or(text.strip_suffix(unit));
            if unit.contains(&b'%') {
                (text, power) = (bare?, -2);
            }
            text = bare.unwrap_or(text);
            while let [b' ', rest @ ..] | [rest @ .., b' '] = text {
                text = rest;
            }
            if sign.is_none() {
                (sign, text) = unsigned(text);
            }
        }
        Some(sign.unwrap_or(1.0) * self.magnitude(text, power)?)
    }

    /// The number that `text` spells, times ten to the `power`.
    #[inline]
    fn magnitude(&self, text: &[u8], mut power: i32) -> Option<f64> {
        let mut digits = Digits::of(text);
        let first = digits.take();
        let spacer = self.spacer(digits.rest);
        if let Some(spacer) = spacer {
            ((1..=3).contains(&first) && text[0] != b'0').then_some(())?;
            while let Some(rest) = digits.rest.strip_prefix(spacer) {
                digits.rest = rest;
                (digits.take() == 3).then_some(())?;
            }
        }
        if let [mark, rest @ ..] = digits.rest
            && Some(*mark) == self.mark
        {
            digits.rest = rest;
            power -= digits.take();
        }
        match (digits.rest, spacer) {
            _ if digits.count == 0 => return None,
            ([], _) => {}
            ([b'e' | b'E', exponent @ ..], None) if exponent.len() <= 4 => {
                power += str::from_utf8(exponent).ok()?.parse::<i32>().ok()?;
            }
            _ => return None,
        }
        match POWERS_OF_TEN.get(power.unsigned_abs() as usize) {
            Some(divisor) if power <= 0 && digits.count <= 15 => {
                Some(digits.value as f64 / divisor)
            }
            _ => {
                let kept = text.iter().filter(|byte| byte.is_ascii_digit());
                let whole: String = kept.take(digits.count).map(|&b| char::from(b)).collect();
                format!("{whole}e{power}").parse().ok()
            }
        }
    }

    /// The thousands separator that `text` starts with.
    #[inline]
    fn spacer<'a>(&self, text: &'a [u8]) -> Option<&'a [u8]> {
        match (text.first()?, self.mark) {
            (b',', Some(b'.')) | (b'.', Some(b',')) => Some(&text[..1]),
            (b',' | b'.', _) => None,
            _ => SPACERS
                .map(str::as_bytes)
                .into_iter()
                .find(|spacer| text.starts_with(spacer)),
        }
    }
}

/// The sign that `text` has, with an accountant's brackets for a minus, and the rest of it.
#[inline]
fn unsigned(text: &[u8]) -> (Option<f64>, &[u8]) {
    match text {
        [b'-', rest @ ..] | [b'(', rest @ .., b')'] => (Some(-1.0), rest),
        [b'+', rest @ ..] => (Some(1.0), rest),
        _ => (None, text),
    }
}

/// The digits read so far, as one whole number while they are few, and what is left to read.
struct Digits<'a> {
    value: i64,
    count: usize,
    rest: &'a [u8],
}

impl<'a> Digits<'a> {
    fn of(rest: &'a [u8]) -> Self {
        Self {
            value: 0,
            count: 0,
            rest,
        }
    }

    /// Reads a run of digits, and gives its length.
    #[inline]
    fn take(&mut self) -> i32 {
        let before = self.count;
        while let [digit @ b'0'..=b'9', rest @ ..] = self.rest {
            self.value = self
                .value
                .wrapping_mul(10)
                .wrapping_add(i64::from(digit - b'0'));
            (self.count, self.rest) = (self.count + 1, rest);
        }
        (self.count - before) as i32
    }
}

/// A cell such as `31/01/2024 9:30:15.5+01:00`.
pub(super) struct Clock<'a> {
    pub day: &'a [u8],
    /// From the start of the day, on the local clock.
    pub seconds: f64,
    /// The sign and the four digits of the offset from UTC, if there is one.
    pub offset: Option<[u8; 5]>,
}

pub(super) fn split_clock(cell: &[u8]) -> Option<Clock<'_>> {
    // The careful read takes nothing longer for a date.
    cell.get(50).is_none().then_some(())?;
    let (start, rest) = cell.split_at(cell.iter().position(|&byte| byte == b':')?);
    let (day, hour) = match *start {
        [ref day @ .., b' ' | b'T', tens, ones] => (day, two_digits([tens, ones], 24)?),
        [ref day @ .., b' ', ones] => (day, two_digits([b'0', ones], 24)?),
        _ => return None,
    };
    let (minute, rest) = sixtieths(rest)?;
    let seconds = sixtieths(rest);
    let (second, mut rest) = seconds.unwrap_or((0, rest));
    let (mut fraction, mut place) = (0.0, 1.0);
    if let ([b'.', b'0'..=b'9', ..], Some(_)) = (rest, seconds) {
        rest = &rest[1..];
        while let [digit @ b'0'..=b'9', later @ ..] = rest {
            place /= 10.0;
            fraction += place * f64::from(digit - b'0');
            rest = later;
        }
    }
    let mut offset = None;
    let minutes = match *rest {
        [] | [b'Z'] => 60 * hour,
        [b' ', half @ (b'A' | b'P'), b'M'] => 60 * (hour % 12 + 12 * i32::from(half == b'P')),
        [sign @ (b'+' | b'-'), tens, ones, b':', m1, m2] => {
            two_digits([tens, ones], 24).and(two_digits([m1, m2], 60))?;
            offset = Some([sign, tens, ones, m1, m2]);
            60 * hour
        }
        _ => return None,
    };
    let seconds = f64::from(60 * (minutes + minute) + second) + fraction;
    let day = day.strip_suffix(b",").unwrap_or(day);
    Some(Clock {
        day,
        seconds,
        offset,
    })
}

/// A colon and minutes or seconds, and what follows them.
fn sixtieths(text: &[u8]) -> Option<(i32, &[u8])> {
    match *text {
        [b':', tens, ones, ref rest @ ..] => Some((two_digits([tens, ones], 60)?, rest)),
        _ => None,
    }
}

fn two_digits(digits: [u8; 2], limit: i32) -> Option<i32> {
    let [tens, ones] = digits.map(|digit| i32::from(digit.wrapping_sub(b'0')));
    (tens < 10 && ones < 10 && 10 * tens + ones < limit).then_some(10 * tens + ones)
}
