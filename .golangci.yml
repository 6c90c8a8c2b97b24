version: "2"
run:
  build-tags: [e2e, parity, readers]
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocritic
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
  settings:
    # A message of a few lines reads better with +=.
    modernize: {disable: [stringsbuilder]}
    nolintlint: {require-explanation: true, require-specific: true}
  exclusions:
    # Closing what was only read, and printing to a terminal.
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/sluice-operator/sluice]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
