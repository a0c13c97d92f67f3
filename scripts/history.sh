#!/usr/bin/env bash
# asv's history of main, kept on the branch asv-results.
#   fetch     bring the history into .asv/results
#   measure   add the present commit to it, and build the site in .asv/html
#   save      push the history
set -euo pipefail
branch=asv-results
results=.asv/results

case "${1:-}" in
fetch)
    git init --quiet --initial-branch "$branch" "$results"
    git -C "$results" config remote.origin.url "$(git remote get-url origin)"
    # A failure to reach the remote must stop here, and not start a new history.
    heads=$(git ls-remote --heads origin "$branch")
    [ -z "$heads" ] || git -C "$results" pull --quiet origin "$branch"
    ;;
measure)
    asv machine --yes --machine ci
    # Status 2 means that a benchmark failed, which belongs in the history too.
    asv run --machine ci --show-stderr 'HEAD^!' "${@:2}" || [ $? -eq 2 ]
    asv publish
    ;;
save)
    git -C "$results" add --all
    git -C "$results" -c user.name="github-actions[bot]" \
        -c user.email="41898282+github-actions[bot]@users.noreply.github.com" \
        commit --quiet --allow-empty --message "Measure $(git rev-parse --short HEAD)"
    git -C "$results" push --quiet origin "$branch"
    ;;
*)
    echo "usage: $0 fetch | measure [ASV_RUN_FLAGS] | save" >&2
    exit 2
    ;;
esac
