// absparse: check json
const EMPTY: &str = "{\"a\": }"; // expect: syntax
pub fn a(n: u8) -> String {
    // absparse: check json
    format!("[{n},]") // expect: syntax
}
pub fn a2(n: u8) -> Result<String, ()> {
    if n > 1 {
        // absparse: check json
        return Ok(format!("[{n},]")); // expect: syntax
    }
    // absparse: check json
    Ok(format!("[{n}]")) // expect: valid
}
// absparse: check json
pub fn b(n: Vec<u8>) -> String { format!("{n:?}") } // expect: valid
pub struct S { body: String }
pub fn c(x: bool, out: &mut String) {
    let mut s = String::from("[");
    if x { s += "1]"; }
    // absparse: check json
    println!("{s}"); // expect: syntax
    // absparse: check json
    println!("{}", s); // expect: syntax
    // absparse: check json
    write!(out, "[{}", 1).unwrap(); // expect: syntax
    let t = S {
        // absparse: check json
        body: s.clone(), // expect: syntax
    };
    match x {
        // absparse: check json
        true => send("{"), // expect: syntax
        false => {}
    }
    // absparse: check json
    let u: String = if x { "1".into() } else { "2".into() }; // expect: valid
    // absparse: check json
    s; // expect: syntax
}
// absparse: sink json
fn post(body: &str) {}
fn send(s: &str) { post("[1,]"); } // expect: syntax
// absparse: assume table identifier
pub fn d(db: &rusqlite::Connection, table: &str) { db.execute(&format!("DELETE FROM {table}"), []); } // expect: valid
