//! R's plain data, copied so that worker threads can read and write it without calling R.
//!
//! R checks all input first. A missing or mistyped field is thus a fault in the package: the
//! accessors panic, and the runner reports that as an internal error.

use extendr_api::prelude::*;
use nalgebra::DMatrix;
use std::ops::Index;

#[derive(Clone)]
pub enum Value {
    Null,
    Numbers(Vec<f64>),
    Text(String),
    List(Vec<(String, Value)>),
}

impl Value {
    pub fn from_r(object: &Robj) -> Self {
        if object.is_null() {
            Self::Null
        } else if let Some(numbers) = object.as_real_slice() {
            Self::Numbers(numbers.to_vec())
        } else if let Some(flags) = object.as_logical_slice() {
            flags.iter().map(|flag| f64::from(flag.is_true())).collect()
        } else if let Some(integers) = object.as_integer_slice() {
            integers.iter().map(|&integer| f64::from(integer)).collect()
        } else if let Some(list) = object.as_list() {
            Self::List(
                list.iter().map(|(name, item)| (name.to_string(), Self::from_r(&item))).collect(),
            )
        } else {
            object.as_str().map_or(Self::Null, |text| Self::Text(text.to_string()))
        }
    }

    pub fn into_r(self) -> Robj {
        match self {
            Self::Null => ().into(),
            Self::Numbers(numbers) => numbers.into(),
            Self::Text(text) => text.into(),
            Self::List(items) => {
                let (names, values): (Vec<String>, Vec<Robj>) =
                    items.into_iter().map(|(name, item)| (name, item.into_r())).unzip();
                List::from_names_and_values(names, values).map_or(().into(), Robj::from)
            }
        }
    }

    pub fn record<const N: usize>(fields: [(&str, Value); N]) -> Self {
        Self::List(fields.into_iter().map(|(name, value)| (name.to_string(), value)).collect())
    }

    pub fn list(items: impl IntoIterator<Item = Value>) -> Self {
        Self::List(items.into_iter().map(|item| (String::new(), item)).collect())
    }

    /// Rows of numbers, end to end.
    pub fn joined(rows: Vec<Vec<f64>>) -> Self {
        Self::Numbers(rows.concat())
    }

    pub fn given(&self) -> Option<&Self> {
        (!matches!(self, Self::Null)).then_some(self)
    }

    pub fn numbers(&self) -> &[f64] {
        match self {
            Self::Numbers(numbers) => numbers,
            Self::Null => &[],
            _ => panic!("expected numbers"),
        }
    }

    /// How many numbers it holds, at any depth.
    pub fn size(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::List(items) => items.iter().map(|(_, item)| item.size()).sum(),
            _ => 0,
        }
    }

    pub fn number(&self) -> f64 {
        self.numbers()[0]
    }

    pub fn count(&self) -> usize {
        self.number() as usize
    }

    /// A matrix with so many `rows`, whose numbers are stored by column.
    pub fn matrix(&self, rows: usize) -> DMatrix<f64> {
        DMatrix::from_column_slice(rows, self.numbers().len() / rows, self.numbers())
    }

    pub fn flag(&self) -> bool {
        self.numbers().first().is_some_and(|&value| value != 0.0)
    }

    pub fn flags(&self) -> Vec<bool> {
        self.numbers().iter().map(|&value| value != 0.0).collect()
    }

    /// Flags that are recycled to this length. None at all means that none is set.
    pub fn recycled_flags(&self, length: usize) -> Vec<bool> {
        let mut flags: Vec<bool> = self.flags().into_iter().cycle().take(length).collect();
        flags.resize(length, false);
        flags
    }

    pub fn text(&self) -> &str {
        let Self::Text(text) = self else { panic!("expected text") };
        text
    }

    pub fn items(&self) -> &[(String, Value)] {
        let Self::List(items) = self else { panic!("expected a list") };
        items
    }

    /// Item `index` of a list that is recycled, as R would.
    pub fn recycled(&self, index: usize) -> &Self {
        &self.items()[index % self.items().len()].1
    }
}

impl Index<&str> for Value {
    type Output = Value;

    fn index(&self, name: &str) -> &Value {
        self.items().iter().find(|(key, _)| key == name).map_or(&Self::Null, |(_, value)| value)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Numbers(vec![number])
    }
}

impl From<&DMatrix<f64>> for Value {
    fn from(matrix: &DMatrix<f64>) -> Self {
        Self::Numbers(matrix.as_slice().to_vec())
    }
}

impl FromIterator<f64> for Value {
    fn from_iter<I: IntoIterator<Item = f64>>(numbers: I) -> Self {
        Self::Numbers(numbers.into_iter().collect())
    }
}
