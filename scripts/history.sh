#!/usr/bin/env bash
# asv's history of main, kept on the branch asv-results.
#   fetch     bring the history into .asv/results
#   measure   add the present commit to it
#   save      push the history, on top of whatever was pushed in the meantime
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
    ;;
save)
    commit=$(git rev-parse --short HEAD)
    cd "$results"
    git config user.name "github-actions[bot]"
    git config user.email "41898282+github-actions[bot]@users.noreply.github.com"
    git add --all
    git commit --quiet --allow-empty --message "Measure $commit"
    # Each commit has a file of its own. Of a file that all share, this run's is taken whole.
    mkdir -p .git/info
    echo '* -merge' >.git/info/attributes
    # A push is refused only if another got in, so twenty runs can end at once.
    for _ in {1..20}; do
        git push --quiet origin "$branch" && exit
        git pull --quiet --rebase --strategy-option theirs origin "$branch"
    done
    exit 1
    ;;
*)
    echo "usage: $0 fetch | measure [ASV_RUN_FLAGS] | save" >&2
    exit 2
    ;;
esac
