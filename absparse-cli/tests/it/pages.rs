//! Pages: the languages inside them, their parts, and what unseen code does to them.

use super::assumptions::given;
use super::{Folder, answers, hotspots};

/// Checks each piece of PHP as a page of its own.
#[track_caller]
fn assert_answers(cases: &[(&str, &str)]) {
    let folder = Folder::with(&[]);
    for (at, (code, _)) in cases.iter().enumerate() {
        let page = format!("<?php $a = $_GET['a']; $h = htmlspecialchars($a); {code}");
        folder.write(&format!("{at:02}.php"), page);
    }
    let answers = answers(&folder.json("check ."));
    assert_eq!(answers.len(), cases.len());
    for (answer, (code, expected)) in answers.iter().zip(cases) {
        assert_eq!(answer, expected, "{code}");
    }
}

#[test]
fn escaping_for_html_holds_no_text_in_a_script_or_a_handler() {
    assert_answers(&[
        (r#"echo "<script>let a = $h;</script>";"#, "injection"),
        (r#"echo "<script>let a = '$h';</script>";"#, "injection"),
        (r#"echo "<script>f(`\${b} $h`)</script>";"#, "injection"),
        (r#"echo "<script>// $h\n</script>";"#, "injection"),
        (r#"echo "<b onclick=\"f('$h')\">x</b>";"#, "injection"),
        (r#"echo "<b ONMOUSEOVER='f($h)'>x</b>";"#, "injection"),
        (r#"echo "<iframe srcdoc='$h'></iframe>";"#, "injection"),
        (r#"echo '<script>f(' . (int) $a . ')</script>';"#, "valid"),
        (
            r#"echo "<script>f(/'/) // it's</script><p>$h</p>";"#,
            "valid",
        ),
        (
            r#"echo "<script type='text/template'>$h</script>";"#,
            "valid",
        ),
        (r#"echo "<b title='$h' onclick='f()'>$h</b>";"#, "valid"),
        (
            r#"echo "<b onclick=\"f('", urlencode($a), "')\">x</b>";"#,
            "valid",
        ),
        (
            r#"echo "<b onclick=\"f('", esc_js($a), "')\">x</b>";"#,
            "valid",
        ),
        (
            r#"echo "<iframe srcdoc='", htmlspecialchars($h), "'></iframe>";"#,
            "valid",
        ),
    ]);
}

#[test]
fn json_is_proved_with_the_flags_that_its_place_needs() {
    assert_answers(&[
        (
            r#"echo '<script>f(', json_encode($a, JSON_HEX_TAG), ')</script>';"#,
            "valid",
        ),
        (
            r#"echo '<script>f(', json_encode($_SESSION['a'], JSON_HEX_TAG | JSON_HEX_AMP), ')</script>';"#,
            "valid",
        ),
        (
            r#"echo '<script>f(', json_encode([$a, 1], JSON_HEX_TAG), ')</script>';"#,
            "valid",
        ),
        (
            r#"echo '<script>f(', json_encode($a), ')</script>';"#,
            "injection",
        ),
        (
            r#"echo "<script>f('", json_encode($a, JSON_HEX_TAG), "')</script>";"#,
            "injection",
        ),
        (
            r#"echo '<b onclick="f(', htmlspecialchars(json_encode($a)), ')">x</b>';"#,
            "valid",
        ),
    ]);
}

#[test]
fn untrusted_text_cannot_choose_the_scheme_of_a_url() {
    assert_answers(&[
        (r#"echo "<a href='$h'>x</a>";"#, "injection"),
        (r#"echo "<form action=' $h'></form>";"#, "injection"),
        (
            r#"echo "<a href='javascript:f(\"", urlencode($a), "\")'>x</a>";"#,
            "injection",
        ),
        (r#"echo "<a href='https://example.com/$h'>x</a>";"#, "valid"),
        (
            r#"echo "<a href='list.php?q=", urlencode($a), "'>x</a>";"#,
            "valid",
        ),
        (r#"echo "<a href='", urlencode($a), "'>x</a>";"#, "valid"),
        (r#"echo "<a href='", esc_url($a), "'>x</a>";"#, "valid"),
        (
            r#"echo "<form action='", htmlspecialchars($_SERVER['PHP_SELF']), "'></form>";"#,
            "valid",
        ),
    ]);
}

#[test]
fn unseen_output_hides_no_fault_and_is_blamed_for_none() {
    assert_answers(&[
        (r#"echo '<section>'; widgets(); echo '</div>';"#, "syntax"),
        (r#"header_of_theme(); echo '<p>x</p></dvi>';"#, "syntax"),
        (r#"widgets(); echo "<script>f($h)</script>";"#, "injection"),
        (r#"echo '<?xml version="1.0"?><link>a</link>';"#, "unknown"),
        (
            r#"echo '<items><item_1><hash>a</hash></item_2></items>';"#,
            "unknown",
        ),
        (r#"open_table(); echo '<tr><td>x</td></tr>';"#, "unknown"),
        (
            r#"header_of_theme(); echo '<p>x</p></div>'; footer();"#,
            "unknown",
        ),
        (
            r#"echo "<p>$a</p>"; flush(); header('Location: /');"#,
            "injection",
        ),
    ]);
}

#[test]
fn a_part_that_no_page_reaches_is_checked() {
    let parts = r#"<?php
function start() { echo '<div><table>'; }
function row($wide) { if ($wide) echo '<b>'; echo '<tr><td>x</td></tr>'; if ($wide) echo '</b>'; }
function finish() { echo '</table></div>'; }
function all() { echo '<form>'; start(); echo '</table></div></form>'; }
function link_to($id) { return '<span><a href="?id=' . $id . '">x</span>'; }
function greet() { echo '<p>', $_GET['name'], '</p>'; }
function labels() { return show(['new' => '<b>New</i>']); }
function links($html) { return preg_match('@<a[^>]*>(.*)</a>@', $html); }
function feed($item) { echo '<item>'; start(); echo '</item>'; }
"#;
    let report = Folder::with(&[("parts.inc", parts)]).json("check .");
    let findings = hotspots(&report)[0]["findings"].as_array().unwrap();
    let mut lines = Vec::from_iter(findings.iter().map(|it| it["line"].as_u64().unwrap()));
    lines.sort_unstable();
    assert_eq!(lines, [6, 7, 8]);
}

#[test]
fn a_fault_of_an_included_file_is_reported_once() {
    let page = "<?php echo '<!DOCTYPE html><title>a</title>'; include 'box.inc';";
    let files = [
        ("a.php", page),
        ("b.php", page),
        ("box.inc", "<?php ?><div><b>x</div>"),
    ];
    let text = Folder::with(&files).run("check .").stdout;
    assert!(text.contains("; 1 finding"), "{text}");
}

#[test]
fn what_a_page_needs_of_unseen_text_goes_by_its_place() {
    let page = r#"<?php include 'local.php'; ?><!DOCTYPE html><title>a</title>
<table class="<?= $class ?>" <?= $more ?>><?= $rows ?></table><p><?= $name ?></p><?php menu(); ?>"#;
    let folder = Folder::with(&[("index.php", page)]);
    assert_eq!(
        given(&hotspots(&folder.json("check ."))[0]),
        "$class: html-text, $more: html-attributes, $name: html-text, $rows: html-markup, \
         include 'local.php': nothing, menu(): html-markup"
    );
    assert_eq!(folder.run("init .").status, 0);
    assert_eq!(answers(&folder.json("check .")), ["valid"]);
}
