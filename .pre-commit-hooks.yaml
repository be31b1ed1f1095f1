- id: absparse
  name: absparse
  description: Checks the SQL and HTML that PHP, Java and Rust code can build. Needs absparse on the PATH.
  language: system
  # A change to one file can break a string that another one builds, so the whole project is checked.
  entry: absparse check
  args: [.]
  pass_filenames: false
  files: (\.(php\d?|phtml|inc|java|rs)|(^|/)absparse\.toml)$
