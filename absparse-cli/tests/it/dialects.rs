//! Which engines a query is checked for.

use super::cases::check;
use super::{Folder, answers, each};

/// Checks the `expect:` comments of a project.
#[track_caller]
fn expect(files: &[(&str, &str)]) {
    let names = Vec::from_iter(
        files
            .iter()
            .map(|file| file.0)
            .filter(|it| !it.ends_with("toml")),
    );
    check(&Folder::with(files).path(""), "--quiet", &names);
}

#[test]
fn a_branch_chooses_the_engine() {
    expect(&[(
        "A.java",
        r#"class A {
    String[] urls = {"jdbc:mysql://db/a", "jdbc:sqlite:a.db", "jdbc:duckdb:a"};
    void tidy(java.sql.Statement s, Kind kind) throws Exception {
        s.execute("DELETE FROM t"); // expect: valid
        s.execute("TRUNCATE TABLE t"); // expect: unknown
        if (kind == Kind.MYSQL) {
            s.execute("OPTIMIZE TABLE t"); // expect: valid
            s.execute("PRAGMA optimize"); // expect: syntax
        } else if (kind.isSQLite()) {
            s.execute("PRAGMA optimize"); // expect: valid
        } else {
            s.execute("FORCE CHECKPOINT"); // expect: unknown
        }
    }
}"#,
    )]);
}

#[test]
fn a_test_for_mariadb_leaves_mysql_to_the_other_branch() {
    expect(&[(
        "a.php",
        r#"<?php
$urls = ['mysql:host=db', 'sqlite:a.db'];
function memory(PDO $db, $server) {
    if ($server == 'MariaDB') {
        $db->query('SELECT @@GLOBAL.key_buffer_size'); // expect: valid
    } else {
        $db->query('SELECT @@GLOBAL.sort_buffer_size'); // expect: unknown
    }
}"#,
    )]);
}

#[test]
fn a_slip_is_one_in_an_engine_without_a_grammar() {
    expect(&[(
        "A.java",
        r#"class A { void f() throws Exception {
    java.sql.Statement s = java.sql.DriverManager.getConnection("jdbc:hsqldb:mem:a").createStatement();
    s.execute("select a from t where b = 1 limit 1"); // expect: valid
    s.execute("select `a` from t"); // expect: unknown
    s.execute("select top 3 a from t"); // expect: unknown
    s.execute("create table t (a int, b int) engine = MergeTree order by (a)"); // expect: unknown
    s.execute("select a, b form t"); // expect: syntax
    s.execute("update t set a = 1 wher b = 2"); // expect: syntax
    s.execute("select , a from t"); // expect: syntax
    s.execute("select a, from t"); // expect: syntax
    s.execute("select a from t where (a = 1 order by a"); // expect: syntax
    s.execute("select a from t where a = 1 where b = 2"); // expect: syntax
} }"#,
    )]);
}

#[test]
fn a_side_script_does_not_set_the_projects_dialect() {
    expect(&[
        (
            "app.php",
            "<?php $db = new PDO(getenv('DRIVER') . ':host=db');
$db->exec('ALTER TABLE t MODIFY COLUMN a int unsigned'); // expect: valid
$db->exec('INSERT IGNORE INTO t VALUES (1)'); // expect: valid
$db->exec('SELECT a FROM t WHERE AND b'); // expect: syntax",
        ),
        (
            "tool.php",
            "<?php $cache = new PDO('sqlite::memory:');
$cache->exec('PRAGMA optimize'); // expect: valid",
        ),
    ]);
}

#[test]
fn a_guessed_dialect_proves_no_escaping_that_another_would_break() {
    let code = "<?php function f(PDO $db) {
        $db->query(\"SELECT a FROM t WHERE b = '\" . addslashes($_GET['b']) . \"'\");
        $db->query('SELECT a FROM t WHERE b = ' . (int) $_GET['b']); }";
    let folder = Folder::with(&[("a.php", code)]);
    assert_eq!(answers(&folder.json("check .")), ["unknown", "valid"]);
    assert_eq!(answers(&folder.json("check --sql mysql .")), ["valid"; 2]);
}

#[test]
fn a_call_that_reaches_several_drivers_is_one_hot_spot() {
    let code = "<?php function run($sql) { getenv('A') ? mysql_query($sql) : pg_query($sql); }
        run('SELECT 1');
        run('SELECT 1 LIMIT 1, 2');
        run('SELECT 1 WHERE AND');";
    let report = Folder::with(&[("a.php", code)]).json("check .");
    assert_eq!(answers(&report), ["valid", "unknown", "syntax"]);
    assert_eq!(each(&report, "grammar")[1], "postgres");
}

#[test]
fn mysql_is_either_engine_until_one_is_named() {
    let php = "<?php (new mysqli())->query('SELECT rank FROM t');";
    let java = r#"class A { void f(java.sql.Statement s) { s.execute("SELECT rank FROM t"); }
        String url = "jdbc:mariadb://db/a"; }"#;
    let folder = Folder::with(&[("A.java", java), ("b.php", php)]);
    assert_eq!(answers(&folder.json("check .")), ["valid", "unknown"]);
    assert_eq!(answers(&folder.json("check --sql mariadb .")), ["valid"; 2]);
    folder.write("absparse.toml", "sql = 'mysql8'");
    let report = folder.json("check .");
    assert_eq!(answers(&report), ["syntax"; 2]);
    assert_eq!(
        [each(&report, "grammar"), each(&report, "engine")],
        [["mysql"; 2], ["mysql8"; 2]]
    );
}

#[test]
fn a_query_must_suit_its_call() {
    expect(&[(
        "A.java",
        r#"class A { void f(java.sql.Connection c) throws Exception {
    c.prepareStatement("SELECT a FROM t WHERE b = ?"); // expect: valid
    c.prepareStatement("SELECT a FROM t WHERE b = :b"); // expect: syntax
    c.createStatement().execute("SELECT a FROM t WHERE b = ?"); // expect: syntax
} String url = "jdbc:postgresql://db/a"; }"#,
    )]);
}

#[test]
fn the_configuration_gives_a_path_its_dialect() {
    let code = |name, answer| {
        format!(
            "<?php function {name}(PDO $db) {{ $db->exec('PRAGMA optimize'); }} // expect: {answer}"
        )
    };
    let config = "sql = 'postgres'
        [[dialect]]
        path = 'cache'
        sql = 'sqlite'
        [[dialect]]
        path = 'either.php'
        sql = ['mysql', 'sqlite']";
    expect(&[
        ("absparse.toml", config),
        ("a.php", &code("a", "syntax")),
        ("cache/b.php", &code("b", "valid")),
        ("either.php", &code("c", "unknown")),
    ]);
}
