name: History

on:
  push:
    branches: [main]

permissions: {}

concurrency:
  group: history

jobs:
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
      - uses: actions/upload-pages-artifact@7b1f4a764d45c48632c6b24a0339c27f5614fb0b # v4.0.0
        with:
          path: .asv/html

  publish:
    needs: measure
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      id-token: write # to prove where the site comes from
      pages: write # to publish it
    environment: github-pages
    steps:
      - uses: actions/deploy-pages@d6db90164ac5ed86f2b6aed7e0febac5b3c0c03e # v4.0.5
