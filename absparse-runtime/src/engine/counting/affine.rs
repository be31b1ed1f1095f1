//! Affine maps over the integers, and the vector spaces that they span.

/// A number has passed 128 bits.
pub(super) struct Overflow;

/// A constant, then a factor for each input.
pub(super) type Row = Vec<i128>;

/// A row for each output.
#[derive(Clone, Debug)]
pub(super) struct Affine {
    inputs: usize,
    rows: Vec<Row>,
}

impl Affine {
    pub fn identity(inputs: usize) -> Self {
        let unit = |one| (0..=inputs).map(|at| i128::from(at == one)).collect();
        let rows = (1..=inputs).map(unit).collect();
        Self { inputs, rows }
    }

    /// The number of outputs.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The number of entries.
    pub fn size(&self) -> usize {
        self.rows.len() * (1 + self.inputs)
    }

    pub fn is_zero(&self, output: usize) -> bool {
        self.rows[output].iter().all(|&entry| entry == 0)
    }

    pub fn insert_first(&mut self, row: Row) {
        self.rows.insert(0, row);
    }

    pub fn replace_last(&mut self, count: usize, row: Option<Row>) {
        self.rows.truncate(self.rows.len() - count);
        self.rows.extend(row);
    }

    /// `constant` plus some outputs, each times a factor.
    pub fn combine(
        &self,
        constant: i128,
        terms: impl Iterator<Item = (usize, i128)>,
    ) -> Result<Row, Overflow> {
        let mut sum = vec![0; 1 + self.inputs];
        sum[0] = constant;
        for (output, factor) in terms {
            mix(&mut sum, 1, &self.rows[output], factor).ok_or(Overflow)?;
        }
        Ok(sum)
    }

    /// This map, applied to the outputs of `first`.
    pub fn after(&self, first: &Self) -> Result<Self, Overflow> {
        let row = |row: &Row| first.combine(row[0], row[1..].iter().copied().enumerate());
        Ok(Self {
            inputs: first.inputs,
            rows: self.rows.iter().map(row).collect::<Result<_, _>>()?,
        })
    }
}

/// Sets `row` to `own * row + factor * other`.
fn mix(row: &mut [i128], own: i128, other: &[i128], factor: i128) -> Option<()> {
    for (entry, other) in row.iter_mut().zip(other) {
        *entry = (entry.checked_mul(own)?).checked_add(other.checked_mul(factor)?)?;
    }
    Some(())
}

/// Independent maps of one shape, flattened. Each is zero at the pivots of those before it.
#[derive(Default)]
pub(super) struct Basis(Vec<(usize, Vec<i128>)>);

impl Basis {
    /// Adds `map` unless it is an affine combination of those that are there, and says if it did.
    pub fn add(&mut self, map: &Affine) -> Result<bool, Overflow> {
        // With a leading 1, affine combinations are linear ones.
        let mut vector = vec![1];
        vector.extend(map.rows.iter().flatten());
        for (pivot, known) in &self.0 {
            let factor = vector[*pivot].checked_neg().ok_or(Overflow)?;
            mix(&mut vector, known[*pivot], known, factor).ok_or(Overflow)?;
            let sizes = vector.iter().map(|entry| entry.unsigned_abs());
            let common = i128::try_from(sizes.fold(0, gcd)).map_err(|_| Overflow)?;
            vector.iter_mut().for_each(|entry| *entry /= common.max(1));
        }
        let pivot = vector.iter().position(|&entry| entry != 0);
        self.0.extend(pivot.map(|pivot| (pivot, vector)));
        Ok(pivot.is_some())
    }
}

fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
