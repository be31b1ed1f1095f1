// Stands in for the `postgres` crate and prints each query. The test adds the programs and `main`.
#![allow(warnings)]
extern crate self as postgres;

pub struct Client;
pub struct Statement;

pub trait ToStatement {
    fn text(&self) -> Option<&str>;
}

impl ToStatement for str {
    fn text(&self) -> Option<&str> {
        Some(self)
    }
}

impl ToStatement for String {
    fn text(&self) -> Option<&str> {
        Some(self)
    }
}

impl ToStatement for Statement {
    fn text(&self) -> Option<&str> {
        None
    }
}

impl Client {
    #[track_caller]
    pub fn query<T: ToStatement + ?Sized>(&mut self, query: &T, _: &[&i32]) -> Result<(), ()> {
        if let Some(text) = query.text() {
            let at = std::panic::Location::caller();
            let hex: String = text.bytes().map(|byte| format!("{byte:02x}")).collect();
            println!("={hex} {}:{}", at.file().rsplit(['/', '\\']).next().unwrap(), at.line());
        }
        Ok(())
    }

    #[track_caller]
    pub fn execute<T: ToStatement + ?Sized>(&mut self, query: &T, values: &[&i32]) -> Result<(), ()> {
        self.query(query, values)
    }

    #[track_caller]
    pub fn batch_execute(&mut self, query: &str) -> Result<(), ()> {
        self.query(query, &[])
    }

    #[track_caller]
    pub fn prepare(&mut self, query: &str) -> Result<Statement, ()> {
        self.query(query, &[]).map(|()| Statement)
    }
}

trait Sample: Clone {
    fn all() -> Vec<Self>;
}

macro_rules! samples {
    ($($($ty:ty),+ = $values:expr;)*) => {$($(
        impl Sample for $ty {
            fn all() -> Vec<Self> {
                $values.into_iter().map(|value| value.try_into().unwrap()).collect()
            }
        }
    )+)*};
}

samples! {
    bool = [false, true];
    i32, i64 = [0, 1, 2, 12, -1];
    u8, u32, u64, usize = [0, 1, 2, 3];
    f64 = [0.5, -2.0];
    &'static str, String = ["", "a", "12", "it's", "id", "ASC", "1"];
}

impl<T: Sample> Sample for Option<T> {
    fn all() -> Vec<Self> {
        T::all().into_iter().map(Some).chain([None]).collect()
    }
}

impl<A: Sample, B: Sample> Sample for (A, B) {
    fn all() -> Vec<Self> {
        A::all().into_iter().zip(B::all()).collect()
    }
}

impl<T: Sample> Sample for Vec<T> {
    fn all() -> Vec<Self> {
        let all = T::all();
        vec![Vec::new(), all[..1].to_vec(), all[1..2].to_vec(), all[..2].to_vec(), all]
    }
}

impl<T: Sample + 'static> Sample for &'static [T] {
    fn all() -> Vec<Self> {
        Vec::<T>::all().into_iter().map(|all| &*all.leak()).collect()
    }
}
