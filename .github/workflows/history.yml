name: History

on:
  push:
    branches: [main]

permissions: {}

jobs:
  # In no concurrency group, where a run that waits is cancelled by the next.
  measure:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    permissions:
      contents: write # to push the branch asv-results
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
          fetch-depth: 0
      - uses: actions/setup-python@a309ff8b426b58ec0e2a45f0f869d46889d02405 # v6.2.0
        with:
          python-version: "3.11"
      - run: pip install --constraint constraints.txt asv
      - run: gh auth setup-git && scripts/history.sh fetch
        env:
          GH_TOKEN: ${{ github.token }}
      - run: scripts/history.sh measure
      - run: scripts/history.sh save
        env:
          GH_TOKEN: ${{ github.token }}

  # Builds from the newest history, so nothing is lost when a later run takes its place.
  publish:
    needs: measure
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    concurrency:
      group: pages
    permissions:
      contents: read
      id-token: write # to prove where the site comes from
      pages: write # to publish it
    environment: github-pages
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
          fetch-depth: 0
          ref: main
      - uses: actions/setup-python@a309ff8b426b58ec0e2a45f0f869d46889d02405 # v6.2.0
        with:
          python-version: "3.11"
      - run: pip install --constraint constraints.txt asv
      - run: gh auth setup-git && scripts/history.sh fetch
        env:
          GH_TOKEN: ${{ github.token }}
      - run: asv publish
      - uses: actions/upload-pages-artifact@fc324d3547104276b827a68afc52ff2a11cc49c9 # v5.0.0
        with:
          path: .asv/html
      - uses: actions/deploy-pages@cd2ce8fcbc39b97be8ca5fce6e763baed58fa128 # v5.0.0
