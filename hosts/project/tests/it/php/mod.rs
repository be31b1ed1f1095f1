//! PHP.

mod differential;
mod large;
mod models;
mod robust;

macro_rules! programs {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            crate::harness::check_program(concat!("php/", stringify!($name), ".php"));
        }
    )*};
}

programs!(queries pages conditions loops functions builders idioms sinks template site annotated drivers order exact destructors rewriting library settings layers);
