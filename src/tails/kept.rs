//! The losses that a scan marked, with their positions.

use super::Event;
use super::scan::WORD;
use crate::samples::Float;
use crate::simd::{self, LANES};

/// For each byte, the bits that are set in it, lowest first.
static BITS_OF: [[u16; 8]; 256] = {
    let (mut table, mut entry) = ([[0; 8]; 256], 0usize);
    while entry < 256 * 8 {
        let (byte, bit) = (entry / 8, entry % 8);
        table[byte][(byte % (1 << bit)).count_ones() as usize] = bit as u16;
        entry += 1;
    }
    table
};

/// Losses in time order. `positions` is empty if their order is not wanted.
#[derive(Default)]
pub struct Kept {
    pub values: Vec<f64>,
    pub positions: Vec<usize>,
    is_timed: bool,
    /// Scratch for `pick`.
    places: Vec<u16>,
}

impl Kept {
    /// Empties it, with room for about `expected` losses.
    pub fn restart(&mut self, expected: usize, is_timed: bool) {
        fn empty<T>(buffer: &mut Vec<T>, room: usize) {
            buffer.clear();
            if buffer.capacity() < room {
                *buffer = Vec::with_capacity(room + room / 4 + LANES);
            }
        }
        empty(&mut self.values, expected);
        empty(&mut self.positions, if is_timed { expected } else { 0 });
        self.is_timed = is_timed;
    }

    /// Takes `sign × values[i]`, at position `first` + i, for each bit i of `marks`, which are
    /// 32 words at most.
    pub fn take<T: Float>(&mut self, values: &[T], sign: f64, marks: &[u64], first: usize) {
        let done = match simd::level() {
            #[cfg(target_arch = "x86_64")]
            simd::Level::Avx512 => {
                let words = values.as_chunks::<WORD>().0;
                // SAFETY: `level` gives only a level whose features were detected.
                unsafe { self.compress(words, sign, &marks[..words.len()], first) };
                words.len()
            }
            _ => 0,
        };
        let (values, first) = (&values[done * WORD..], first + done * WORD);
        simd::dispatch(
            #[inline(always)]
            || {
                self.pick(
                    values,
                    sign,
                    &marks[done..][..values.len().div_ceil(WORD)],
                    first,
                )
            },
        );
    }

    /// Lists the marked places first, a byte at a time, since a branch on a mark is unpredictable.
    #[inline(always)]
    fn pick<T: Float>(&mut self, values: &[T], sign: f64, marks: &[u64], first: usize) {
        let (mut marked_words, mut count) = (0u32, 0);
        for (word, &mark) in marks.iter().enumerate() {
            marked_words |= u32::from(mark != 0) << word;
            count += mark.count_ones() as usize;
        }
        if self.places.len() < count + 2 * WORD {
            self.places.resize(2 * (count + WORD), 0);
        }
        let (places, mut listed) = (&mut self.places[..], 0);
        while marked_words != 0 {
            let word = marked_words.trailing_zeros() as usize;
            marked_words &= marked_words - 1;
            let (room, mut used) = (&mut places[listed..][..2 * WORD], 0);
            let mut starts = [(word * WORD) as u16; 8];
            for byte in marks[word].to_le_bytes() {
                let bits = &BITS_OF[usize::from(byte)];
                let found: [u16; 8] = std::array::from_fn(|bit| starts[bit] + bits[bit]);
                room[used..used + 8].copy_from_slice(&found);
                used += byte.count_ones() as usize;
                starts = starts.map(|start| start + 8);
            }
            listed += used;
        }
        let places = places[..count].iter().map(|&place| usize::from(place));
        // Adding 0 turns −0 into 0.
        let loss = |place: usize| sign * values[place].into() + 0.0;
        self.values.extend(places.clone().map(loss));
        if self.is_timed {
            self.positions.extend(places.map(|place| first + place));
        }
    }

    /// [`Self::pick`] for whole words, eight values at a time and only where some are marked.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,avx512bw,bmi1,popcnt")]
    fn compress<T: Float>(&mut self, words: &[[T; WORD]], sign: f64, marks: &[u64], first: usize) {
        use std::arch::x86_64::*;

        let count: usize = marks.iter().map(|mark| mark.count_ones() as usize).sum();
        self.values.reserve(count + LANES);
        self.positions
            .reserve(if self.is_timed { count + LANES } else { 0 });
        let values = self.values.as_mut_ptr();
        let positions = self.positions.as_mut_ptr();
        let sign = _mm512_set1_pd(sign);
        let lanes = _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7);
        let mut length = self.values.len();
        let is_timed = self.is_timed;
        for (batch, (words, marks)) in words.chunks(LANES).zip(marks.chunks(LANES)).enumerate() {
            let groups = words.as_flattened().as_chunks::<LANES>().0;
            let held = simd::avx512::first_lanes(marks.len());
            // SAFETY: a masked load touches only the lanes of its mask, which `marks` has.
            let bytes = unsafe { _mm512_maskz_loadu_epi64(held, marks.as_ptr().cast()) };
            let mut marked = _mm512_test_epi8_mask(bytes, bytes);
            // SAFETY: both types are 64 bytes, and every bit pattern is valid in each.
            let masks = unsafe { std::mem::transmute::<__m512i, [u8; WORD]>(bytes) };
            while marked != 0 {
                let group = marked.trailing_zeros() as usize;
                marked &= marked - 1;
                let mask = masks[group];
                let stored = simd::avx512::widen(&groups[group]);
                let losses = _mm512_fmadd_pd(sign, stored, _mm512_setzero_pd());
                let start = _mm512_set1_epi64((first + (batch * WORD + group) * LANES) as i64);
                // SAFETY: `length` grows by one for each mark, so the eight items written at it
                // lie within the room reserved above. When timed, both vectors have one length.
                unsafe {
                    _mm512_storeu_pd(values.add(length), _mm512_maskz_compress_pd(mask, losses));
                    if is_timed {
                        let at = _mm512_maskz_compress_epi64(mask, _mm512_add_epi64(start, lanes));
                        _mm512_storeu_epi64(positions.add(length).cast(), at);
                    }
                }
                length += mask.count_ones() as usize;
            }
        }
        // SAFETY: the loop wrote every item up to `length`, in both vectors when timed.
        unsafe {
            self.values.set_len(length);
            self.positions.set_len(if is_timed { length } else { 0 });
        }
    }

    /// Drops the losses that are not above `bound`.
    pub fn retain_above(&mut self, bound: f64) {
        if !self.is_timed {
            return self.values.retain(|&value| value > bound);
        }
        let values = &mut self.values[..];
        let positions = &mut self.positions[..values.len()];
        let mut kept = 0;
        // Writes every loss and keeps some, since a branch here is unpredictable.
        for index in 0..values.len() {
            let value = values[index];
            let place = kept.min(index);
            (values[place], positions[place]) = (value, positions[index]);
            kept += usize::from(value > bound);
        }
        self.values.truncate(kept);
        self.positions.truncate(kept);
    }

    /// Writes the losses above `bound` to the start of `events`, and gives their number.
    pub fn events_above(&self, bound: f64, events: &mut [Event]) -> usize {
        let mut count = 0;
        for (&position, &value) in self.positions.iter().zip(&self.values) {
            // Writes every loss and keeps some, since a branch here is unpredictable.
            let Some(event) = events.get_mut(count) else {
                break;
            };
            *event = Event { position, value };
            count += usize::from(value > bound);
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_takes_the_marked_values() {
        let values: Vec<f32> = (0..1500).map(|i| (i as f32 * 1.7).sin().round()).collect();
        for level in simd::supported() {
            simd::limit(level);
            for (length, every) in (0..1500)
                .step_by(37)
                .flat_map(|n| [(n, 1), (n, 3), (n, 200)])
            {
                let mut marks = [0; 24];
                (0..length)
                    .step_by(every)
                    .for_each(|i| marks[i / WORD] |= 1 << (i % WORD));
                let mut kept = Kept::default();
                kept.restart(0, every > 1);
                kept.take(&values[..length], -1.0, &marks, 5);
                let marked = (0..length).step_by(every);
                let losses = marked
                    .clone()
                    .map(|i| (0.0 - f64::from(values[i])).to_bits());
                assert!(kept.values.iter().map(|loss| loss.to_bits()).eq(losses));
                let positions = marked.map(|i| i + 5).filter(|_| every > 1);
                assert!(kept.positions.into_iter().eq(positions));
            }
        }
    }
}
