// Dialect: postgres. Code that runs late or never, the order of elements, and lengths in bytes.
use postgres::Client;

pub fn adapter_is_never_driven(db: &mut Client) {
    let mut q = String::from("SELECT (");
    let _ = ["1)"].iter().map(|word| q.push_str(word));
    let _ = db.query(&q, &[]); // expect: unknown
}

pub fn adapter_is_driven_in_part(db: &mut Client) {
    let mut q = String::from("SELECT ");
    let _ = ["(", "1)"].iter().map(|word| q.push_str(word)).next();
    let _ = db.query(&q, &[]); // expect: unknown
}

pub fn adapter_is_driven_in_full(db: &mut Client) {
    let mut q = String::from("SELECT ");
    let _: Vec<()> = ["(", "1)"].iter().map(|word| q.push_str(word)).collect();
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn block_is_never_awaited(db: &mut Client) {
    let mut q = String::from("SELECT (");
    drop(async { q.push_str("1)") });
    let _ = db.query(&q, &[]); // expect: unknown
}

pub fn comparator_runs(db: &mut Client) {
    let (mut q, mut numbers) = (String::from("SELECT 1"), vec![2, 1]);
    numbers.sort_by(|a, b| {
        q.push('(');
        a.cmp(b)
    });
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn lengths_are_in_bytes(db: &mut Client) {
    let _ = db.query(if "é".len() == 1 { "SELECT 1" } else { "SELECT (" }, &[]); // expect: syntax
    let _ = db.query(&"SELECT 'é'"[..10], &[]); // expect: syntax
    let _ = db.query(&"SELECT 'é'("[..11], &[]); // expect: valid
}

pub fn mapped_by_position(db: &mut Client, ids: Vec<u32>) {
    let tests: Vec<String> = ids
        .iter()
        .enumerate()
        .map(|(at, id)| format!("{} id = {id}", if at == 0 { "WHERE" } else { "OR" }))
        .collect();
    let _ = db.query(&format!("SELECT 1 FROM t {}", tests.join(" ")), &[]); // expect: valid
}

pub fn joints_are_elements(db: &mut Client, ids: Vec<u32>) {
    let (mut right, mut wrong) = (vec!["SELECT 1 WHERE a"], vec!["SELECT 1 WHERE a"]);
    for _ in &ids {
        right.extend(["OR", "b"]);
        wrong.extend(["b", "OR"]);
    }
    let _ = db.query(&right.join(" "), &[]); // expect: valid
    let _ = db.query(&wrong.join(" "), &[]); // expect: syntax
}

pub fn bytes_in_hexadecimal(db: &mut Client, bytes: Vec<u8>) {
    let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    let _ = db.query(&format!("SELECT '\\x{digits}'::bytea"), &[]); // expect: valid
}

pub fn many_filters(db: &mut Client, ids: Vec<u32>) {
    let kept: Vec<u32> = ids
        .iter()
        .filter(|id| **id != 2)
        .filter(|id| **id != 3)
        .filter_map(|id| id.checked_sub(1))
        .filter(|id| *id != 4)
        .filter(|id| *id != 5)
        .filter_map(|id| id.checked_add(1))
        .filter(|id| *id != 6)
        .collect();
    let mut list = String::new();
    for (at, id) in kept.iter().enumerate() {
        list += &format!("{}{id}", if at > 0 { ", " } else { "" });
    }
    let _ = db.query(&format!("SELECT 1 WHERE a IN ({list})"), &[]); // expect: syntax
    if !kept.is_empty() {
        let _ = db.query(&format!("SELECT 1 WHERE a IN ({list})"), &[]); // expect: valid
    }
}
