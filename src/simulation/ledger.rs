//! A programme of treaties, and the account of one year under it.

use std::ops::Range;

/// When a step is settled.
#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    /// On each claim, whose recovery depends on no other.
    Claim,
    /// On each claim, with aggregate terms that wear down as the claims come.
    InOrder,
    /// Its part is taken of each claim, and its aggregate terms apply at the year's end.
    YearEnd,
    /// On the year's total.
    Total,
}

/// What becomes of a step's payments.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Dropped,
    Counted,
    /// No treaty: from here on, the loss is what the counted steps have paid.
    Switch,
}

/// It takes `share` × min((loss − `retention`)₊, `width`) of the sum of some `lines`. Of the
/// year's sum of those parts it pays what exceeds `deductible`, up to `cover`.
pub struct Step {
    pub lines: Range<usize>,
    pub retention: f64,
    pub width: f64,
    pub share: f64,
    pub deductible: f64,
    pub cover: f64,
    pub timing: Timing,
    pub role: Role,
}

/// A loss, parted into what is paid and what is left. Neither is found as the other's remainder,
/// which would lose all digits beside a huge claim.
struct Parted {
    paid: f64,
    left: f64,
}

fn parted(loss: f64, retention: f64, width: f64) -> Parted {
    let excess = (loss - retention).max(0.0);
    Parted {
        paid: excess.min(width),
        left: loss.min(retention) + (excess - width).max(0.0),
    }
}

impl Step {
    fn part_of(&self, loss: f64) -> Parted {
        let Parted { paid, left } = parted(loss, self.retention, self.width);
        Parted {
            paid: self.share * paid,
            left: left + (1.0 - self.share) * paid,
        }
    }

    /// The same after the aggregate terms, in a year whose earlier parts came to `used`.
    fn after(&self, used: f64, part: &Parted) -> Parted {
        let deductible = (self.deductible - used).max(0.0);
        let cover = (self.cover - (used - self.deductible).max(0.0)).max(0.0);
        let Parted { paid, left } = parted(part.paid, deductible, cover);
        Parted {
            paid,
            left: left + part.left,
        }
    }

    /// Settles it on the losses `kept`. The lines share its payment pro rata.
    fn apply(&self, kept: &mut [f64], paid_to: &mut [f64], terms: impl FnOnce(f64) -> Parted) {
        let kept = &mut kept[self.lines.clone()];
        let loss: f64 = kept.iter().sum();
        if loss <= self.retention {
            return;
        }
        let Parted { paid, left } = terms(loss);
        for (line, each) in kept.iter_mut().enumerate() {
            let share = *each / loss;
            *each = share * left;
            if let Some(sum) = paid_to.get_mut(line) {
                *sum += share * paid;
            }
        }
    }

    /// Settles a step with no aggregate terms to wait for.
    fn settle(&self, kept: &mut [f64], counted: &mut [f64], terms: impl FnOnce(f64) -> Parted) {
        let lines = self.lines.clone();
        match self.role {
            Role::Dropped => self.apply(kept, &mut [], terms),
            Role::Counted => self.apply(kept, &mut counted[lines], terms),
            Role::Switch => {
                kept[lines.clone()].copy_from_slice(&counted[lines.clone()]);
                counted[lines].fill(0.0);
            }
        }
    }
}

/// The number of sums that a year's claims add to: for each line what is kept and what is counted,
/// and the parts that wait for the year's end.
pub fn sum_count(steps: &[Step], lines: usize) -> usize {
    let waiting = steps.iter().filter(|step| step.timing == Timing::YearEnd);
    2 * lines + waiting.map(|step| step.lines.len()).sum::<usize>()
}

pub struct Ledger<'a> {
    steps: &'a [Step],
    lines: usize,
    /// As [`sum_count`] lists them.
    pub sums: Vec<f64>,
    /// The same for the claim at hand.
    claim: Vec<f64>,
    /// The parts that each step has taken so far.
    used: Vec<f64>,
}

impl<'a> Ledger<'a> {
    pub fn new(steps: &'a [Step], lines: usize) -> Self {
        let sums = vec![0.0; sum_count(steps, lines)];
        Self {
            steps,
            lines,
            claim: sums.clone(),
            sums,
            used: vec![0.0; steps.len()],
        }
    }

    /// Starts a year, in which other claims have come to these sums.
    pub fn open(&mut self, sum: impl Fn(usize) -> f64) {
        for (place, each) in self.sums.iter_mut().enumerate() {
            *each = sum(place);
        }
        self.used.fill(0.0);
    }

    /// Enters `count` claims of this `amount`, which the lines share as `split` says.
    pub fn enter(&mut self, amount: f64, split: &[f64], count: f64) {
        let (kept, rest) = self.claim.split_at_mut(self.lines);
        let (counted, mut waiting) = rest.split_at_mut(self.lines);
        for (each, share) in kept.iter_mut().zip(split) {
            *each = amount * share;
        }
        for (step, used) in self.steps.iter().zip(&mut self.used) {
            match step.timing {
                Timing::Claim => step.settle(kept, counted, |loss| step.part_of(loss)),
                Timing::InOrder => step.settle(kept, counted, |loss| {
                    let one = step.part_of(loss);
                    let all = Parted {
                        paid: count * one.paid,
                        left: count * one.left,
                    };
                    let Parted { paid, left } = step.after(*used, &all);
                    *used += all.paid;
                    Parted {
                        paid: paid / count,
                        left: left / count,
                    }
                }),
                Timing::YearEnd => {
                    let parts;
                    (parts, waiting) = waiting.split_at_mut(step.lines.len());
                    step.apply(kept, parts, |loss| step.part_of(loss));
                }
                Timing::Total => {}
            }
        }
        for (sum, each) in self.sums.iter_mut().zip(&mut self.claim) {
            *sum += count * std::mem::take(each);
        }
    }

    /// Ends the year, and gives each line's total.
    pub fn close(&mut self) -> &[f64] {
        self.settle_waiting_parts();
        let (kept, rest) = self.sums.split_at_mut(self.lines);
        for step in self.steps {
            if step.timing == Timing::Total {
                step.settle(kept, rest, |loss| step.part_of(loss));
            }
        }
        kept
    }

    /// What aggregate terms leave unpaid comes back, and meets the quota shares that follow.
    fn settle_waiting_parts(&mut self) {
        let (totals, mut waiting) = self.sums.split_at_mut(2 * self.lines);
        let (kept, counted) = self.claim.split_at_mut(self.lines);
        for step in self.steps {
            if step.timing == Timing::YearEnd {
                let parts;
                (parts, waiting) = waiting.split_at_mut(step.lines.len());
                let sum: f64 = parts.iter().sum();
                let Parted { paid, left } = parted(sum, step.deductible, step.cover);
                for (line, part) in step.lines.clone().zip(parts).filter(|_| sum > 0.0) {
                    kept[line] += *part / sum * left;
                    if step.role == Role::Counted {
                        counted[line] += *part / sum * paid;
                    }
                }
            } else if step.timing == Timing::Claim
                && step.retention == 0.0
                && step.width.is_infinite()
            {
                step.settle(kept, counted, |loss| step.part_of(loss));
            }
        }
        for (sum, each) in totals.iter_mut().zip(&mut self.claim) {
            *sum += std::mem::take(each);
        }
    }
}
