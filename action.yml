name: sigconform
description: Tests a server of a signed HTTP API against its specification
inputs:
  protocol:
    description: A built-in protocol, or a suite's path. Leave it out to run every target in the settings file
  url:
    description: The server's URL
  config:
    description: A settings file
  start:
    description: A shell command that starts the server
  baseline:
    description: A file of known failures
  out:
    description: Where the reports go
    default: conformance-report
  args:
    description: More arguments for sigconform run, one on each line
outputs:
  report:
    description: The folder with the reports
    value: ${{ inputs.out }}
runs:
  using: composite
  steps:
    - name: Install sigconform
      shell: bash
      run: cd "$GITHUB_ACTION_PATH" && npm ci --include=dev
    # Inputs travel as variables, so that none is ever read as shell code.
    - name: Run sigconform
      shell: bash
      env:
        INPUT_PROTOCOL: ${{ inputs.protocol }}
        INPUT_URL: ${{ inputs.url }}
        INPUT_CONFIG: ${{ inputs.config }}
        INPUT_START: ${{ inputs.start }}
        INPUT_BASELINE: ${{ inputs.baseline }}
        INPUT_OUT: ${{ inputs.out }}
        INPUT_ARGS: ${{ inputs.args }}
      run: |
        args=(--out "$INPUT_OUT")
        if [[ -n $INPUT_PROTOCOL ]]; then args+=("$INPUT_PROTOCOL"); fi
        if [[ -n $INPUT_URL ]]; then args+=("$INPUT_URL"); fi
        if [[ -n $INPUT_CONFIG ]]; then args+=(--config "$INPUT_CONFIG"); fi
        if [[ -n $INPUT_START ]]; then args+=(--start "$INPUT_START"); fi
        if [[ -n $INPUT_BASELINE ]]; then args+=(--baseline "$INPUT_BASELINE"); fi
        while IFS= read -r line; do
          if [[ -n $line ]]; then args+=("$line"); fi
        done <<<"$INPUT_ARGS"
        node "$GITHUB_ACTION_PATH/dist/cli/main.js" run "${args[@]}"
