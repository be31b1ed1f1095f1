//! The format strings of `date`.

use absparse_ir::operation::quote;

/// A regex for what a format gives: for a time of our age, or for any.
pub(super) fn pattern(format: &str, is_any_time: bool) -> String {
    let (mut whole, mut chars) = (String::new(), format.chars());
    while let Some(letter) = chars.next() {
        whole += &match letter {
            'Y' | 'o' if is_any_time => "-?[0-9]+".to_owned(),
            'U' if is_any_time => "-?[0-9]+".to_owned(),
            'Y' | 'o' => "[0-9]{4}".to_owned(),
            'x' | 'X' => "[+-]?[0-9]+".to_owned(),
            'd' | 'm' | 'y' | 'h' | 'H' | 'i' | 's' | 'W' | 't' => "[0-9]{2}".to_owned(),
            'j' | 'n' | 'g' | 'G' | 'N' | 'w' | 'z' | 'L' | 'B' | 'u' | 'v' | 'I' | 'U' => "[0-9]+".to_owned(),
            'D' => "(Mon|Tue|Wed|Thu|Fri|Sat|Sun)".to_owned(),
            'l' => "(Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day".to_owned(),
            'M' => "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)".to_owned(),
            'F' => "(January|February|March|April|May|June|July|August|September|October|November|December)".to_owned(),
            'S' => "(st|nd|rd|th)".to_owned(),
            'a' => "[ap]m".to_owned(),
            'A' => "[AP]M".to_owned(),
            'O' | 'P' | 'p' | 'Z' => "([+-]?[0-9:]+|Z)".to_owned(),
            'e' | 'T' => "[A-Za-z0-9/_:+-]+".to_owned(),
            'c' => pattern(r"Y-m-d\TH:i:sP", is_any_time),
            'r' => pattern("D, d M Y H:i:s O", is_any_time),
            '\\' => quote(&chars.next().unwrap_or('\0').to_string()),
            _ => quote(&letter.to_string()),
        };
    }
    whole
}
