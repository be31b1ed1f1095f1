# Copy to .github/workflows/absparse.yml. Findings appear as code-scanning alerts.
# Set the repository variable ABSPARSE_GIT to the URL of a clone of absparse.
name: absparse
on: [push, pull_request]
permissions:
  actions: read # a private repository needs this for the upload
  contents: read
  security-events: write
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: cargo install --locked --git "$ABSPARSE_GIT" absparse-cli
        env:
          ABSPARSE_GIT: ${{ vars.ABSPARSE_GIT }}
      - run: absparse check . --format sarif --output absparse.sarif
      # A finding fails the step above, and is uploaded all the same.
      - if: ${{ !cancelled() && hashFiles('absparse.sarif') != '' }}
        uses: github/codeql-action/upload-sarif@v4
        with:
          sarif_file: absparse.sarif
          category: absparse
