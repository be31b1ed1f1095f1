//! Long `switch` statements and constant arrays.

use crate::harness::check;

fn each(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn each_case_of_a_long_switch_is_checked() {
    let cases = each(1500, |at| match at {
        700 => "case 700: $db->query('SELECT FROM'); break; // expect: syntax\n".into(),
        1400 => {
            "case 'x': $db->query(\"SELECT $_GET[a]$_GET[a]\"); break; // expect: valid\n".into()
        }
        _ => format!(
            "case 'c{at}': $db->query('SELECT a{at}'); echo '<p>{at}</p>'; break; // expect: valid\n"
        ),
    });
    let start = "<?php // expect: valid\n$db = new SQLite3('x');";
    check(
        "a.php",
        &format!("{start} switch ($_GET['a']) {{\n{cases}}}"),
    );
}

#[test]
fn a_long_switch_falls_through_and_has_a_default() {
    let others = each(200, |at| format!("case 'c{at}': return 'c{at}';\n"));
    let program = format!(
        "<?php function pick($key) {{ $sum = ''; switch ($key) {{
            case 1: $sum .= 'a+'; case 'two': $sum .= 'b'; break;
            {others}
            default: $sum .= '+'; case 3: $sum .= '*'; break;
            case 'two': $sum = '(';
        }} return $sum; }}
        mysql_query('SELECT ' . pick('1') . ',' . pick('two') . ',' . pick('c150')); // expect: valid
        mysql_query('SELECT 1 ' . pick('two') . ' FROM t'); // expect: valid
        mysql_query('SELECT 1 ' . pick(1) . ' FROM t'); // expect: syntax
        mysql_query('SELECT ' . pick(3) . ' FROM t'); // expect: valid
        mysql_query('SELECT ' . pick('none') . ' FROM t'); // expect: syntax
        mysql_query('SELECT ' . pick($_GET['a']) . ' FROM t'); // expect: syntax"
    );
    check("a.php", &program);
}

#[test]
fn a_long_array_is_an_allow_list() {
    for count in [128, 1024, 5000] {
        let entries = each(count, |at| format!("'k{at}' => 'v{at}',"));
        let program = format!(
            r#"<?php $db = new SQLite3('x'); $names = [{entries}]; $key = $_GET['k'];
            if (isset($names[$key])) $db->query("SELECT $names[$key] FROM $key"); // expect: valid
            if (in_array($_GET['v'], $names)) $db->query("SELECT $_GET[v]"); // expect: valid
            if (in_array($_GET['v'], $names)) $db->query("SELECT 1 LIMIT 1 $_GET[v]"); // expect: syntax
            if (!array_key_exists($key, $names)) $db->query("SELECT '$key'"); // expect: injection
            $db->query("SELECT $names[$key] FROM t"); // expect: syntax
            foreach ($names as $table => $column) $db->query("SELECT $column FROM $table"); // expect: valid"#
        );
        check("a.php", &program);
    }
}
