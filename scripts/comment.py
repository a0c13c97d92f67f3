"""Post the report as one comment on its pull request, and update that comment from then on.

The report was made by the pull request's code, so it is only ever text here, and the pull request
is found by its head commit. This needs the standard library alone, and GITHUB_TOKEN,
GITHUB_REPOSITORY and GITHUB_API_URL in the environment.
"""

import argparse
import json
import os
import re
import sys
import urllib.error
import urllib.request
from collections.abc import Iterator
from pathlib import Path
from typing import Any

MARKER = "<!-- cellfree-bench report -->"
AUTHOR = "github-actions[bot]"
LIMIT = 65_536
CUT = "\n\n(Cut to fit a comment. The rest is in the workflow's artifact.)"


def within_limit(text: str) -> str:
    """Cut at the end of a line, counting bytes, and with room for the marker and a link."""
    room = LIMIT - 1000
    if len(text.encode()) <= room:
        return text
    kept = text.encode()[: room - 200].decode(errors="ignore")
    kept = kept.rpartition("\n")[0] or kept
    return kept + "\n\n</details>" * (kept.count("<details>") > kept.count("</details>")) + CUT


def _request(method: str, url: str, content: Any = None) -> tuple[Any, str]:
    headers = {
        "Authorization": f"Bearer {os.environ['GITHUB_TOKEN']}",
        "Accept": "application/vnd.github+json",
        "Content-Type": "application/json",
    }
    data = None if content is None else json.dumps(content).encode()
    with urllib.request.urlopen(
        urllib.request.Request(url, data, headers, method=method), timeout=30
    ) as answer:
        return json.load(answer), answer.headers.get("Link", "")


def _pages(url: str) -> Iterator[Any]:
    while url:
        items, links = _request("GET", url)
        yield from items
        following = re.search(r'<([^>]+)>;\s*rel="next"', links)
        url = following[1] if following else ""


def post(text: str, head_sha: str, head_repository: str, link: str) -> str:
    api = f"{os.environ['GITHUB_API_URL']}/repos/{os.environ['GITHUB_REPOSITORY']}"
    text = within_limit(re.sub(r"@(?=\w)", "@\u200b", text))  # a fork must not mention people
    content = {"body": f"{MARKER}\n{text}\n\n[The HTML report is in this run's artifact.]({link})"}
    # The event lists no pull request when it comes from a fork, so look among the open ones.
    for pull in _pages(f"{api}/pulls?state=open&per_page=100"):
        head = pull["head"]
        if head["sha"] != head_sha or (head["repo"] or {}).get("full_name") != head_repository:
            continue
        comments = f"{api}/issues/{pull['number']}/comments"
        for comment in _pages(f"{comments}?per_page=100"):
            if (comment["user"] or {}).get("login") == AUTHOR and comment["body"].startswith(
                MARKER
            ):
                _request("PATCH", f"{api}/issues/comments/{comment['id']}", content)
                return f"updated the comment on pull request {pull['number']}"
        _request("POST", comments, content)
        return f"commented on pull request {pull['number']}"
    return "no open pull request has that head commit any longer"


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("report", type=Path)
    for flag in ("--head-sha", "--head-repository", "--link"):
        parser.add_argument(flag, required=True)
    arguments = parser.parse_args(argv)
    if arguments.report.is_symlink() or not arguments.report.is_file():
        sys.exit(f"error: {arguments.report} is no plain file: see the log of the measuring job")
    with arguments.report.open(encoding="utf-8", errors="replace") as file:
        text = file.read(4 * LIMIT)
    try:
        print(post(text, arguments.head_sha, arguments.head_repository, arguments.link))
    except KeyError as error:
        sys.exit(f"error: {error} is missing: set it in the environment")
    except urllib.error.URLError as error:
        sys.exit(f"error: GitHub refused ({error}): the token needs `pull-requests: write`")
    return 0


if __name__ == "__main__":
    sys.exit(main())
