# Copy to .github/workflows/ in a crate whose `main` is a meshproof `Registry`.
name: verify
on: [push, pull_request]

jobs:
  verify:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      # Any exit status but 0 fails the job: a violation, a vacuous check, or one cut short.
      - run: >-
          cargo run --release -- verify suite.toml
          --junit results/junit.xml --json-out results/results.json
          --html results/report.html --traces results/traces
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: verification
          path: results/
