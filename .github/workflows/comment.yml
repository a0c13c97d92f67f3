# Runs the default branch's code alone. The artifact is unpacked outside it and read as text.
name: Comment

on: # zizmor: ignore[dangerous-triggers] a fork's own token cannot comment
  workflow_run:
    workflows: [Report]
    types: [completed]

permissions: {}

concurrency:
  group: comment-${{ github.event.workflow_run.head_repository.id }}-${{ github.event.workflow_run.head_branch }}

jobs:
  comment:
    if: github.event.workflow_run.event == 'pull_request' && github.event.workflow_run.conclusion != 'cancelled'
    runs-on: ubuntu-24.04
    timeout-minutes: 5
    permissions:
      actions: read # to download the artifact
      contents: read
      pull-requests: write # to comment
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
        with:
          name: report
          path: ${{ runner.temp }}/report
          run-id: ${{ github.event.workflow_run.id }}
          github-token: ${{ github.token }}
      - run: >-
          python3 -I scripts/comment.py "$RUNNER_TEMP/report/comment.md"
          --head-sha "$SHA" --head-repository "$FORK" --link "$LINK"
        env:
          GITHUB_TOKEN: ${{ github.token }}
          SHA: ${{ github.event.workflow_run.head_sha }}
          FORK: ${{ github.event.workflow_run.head_repository.full_name }}
          LINK: ${{ github.event.workflow_run.html_url }}
