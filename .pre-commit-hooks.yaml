- id: absparse
  name: absparse
  description: Checks the SQL and HTML that the changed files can build.
  language: python
  entry: absparse check --force-exclude
  # Each run reads the rest of the project too, so one run is quicker than several.
  require_serial: true
- id: absparse-system
  name: absparse
  description: The same, with the absparse that is on the PATH.
  language: system
  entry: absparse check --force-exclude
  require_serial: true
