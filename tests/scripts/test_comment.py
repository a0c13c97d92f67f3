"""Against a stand-in for the parts of GitHub's REST API that the script uses."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

from scripts import comment

BOT = {"login": "github-actions[bot]"}


class GitHub(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, content, link=None):
        self.send_response(status)
        if link:
            self.send_header("Link", link)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def do_GET(self):
        url = urlsplit(self.path)
        query = {key: value for key, (value,) in parse_qs(url.query).items()}
        size, page = min(int(query.get("per_page", 30)), 100), int(query.get("page", 1))
        items = (
            self.server.pulls
            if url.path == "/repos/lab/bench/pulls"
            else self.server.comments[url.path]
        )
        here = f"http://127.0.0.1:{self.server.server_port}{url.path}"
        following = f'<{here}?per_page={size}&page={page + 1}>; rel="next"'
        self.reply(
            200,
            items[size * (page - 1) : size * page],
            following if size * page < len(items) else None,
        )

    def write(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["body"]
        if self.headers["Authorization"] != "Bearer may-write":
            return self.reply(403, {"message": "Resource not accessible by integration"})
        if len(body) > 65_536:
            return self.reply(422, {"message": "Validation Failed"})
        everything = [each for listed in self.server.comments.values() for each in listed]
        if self.command == "POST":
            self.server.comments[self.path].append(
                {"id": len(everything), "user": BOT, "body": body}
            )
            return self.reply(201, self.server.comments[self.path][-1])
        (found,) = (
            each
            for each in everything
            if self.path == f"/repos/lab/bench/issues/comments/{each['id']}"
        )
        found["body"] = body
        return self.reply(200, found)

    do_POST = do_PATCH = write


@pytest.fixture
def comments(monkeypatch):
    """The comments on pull requests 1 (a branch), 2 (a fork at the same commit) and 3."""
    server = HTTPServer(("127.0.0.1", 0), GitHub)
    heads = {3: None, 1: {"full_name": "lab/bench"}, 2: {"full_name": "fork/bench"}}
    server.pulls = [
        {"number": n, "head": {"sha": "abc", "repo": repo}} for n, repo in heads.items()
    ]
    listed = {n: [] for n in heads}
    server.comments = {f"/repos/lab/bench/issues/{n}/comments": listed[n] for n in heads}
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("GITHUB_API_URL", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("GITHUB_REPOSITORY", "lab/bench")
    monkeypatch.setenv("GITHUB_TOKEN", "may-write")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield listed
    server.shutdown()
    server.server_close()


def post(text, sha="abc", repository="lab/bench"):
    Path("comment.md").write_text(text, encoding="utf-8")
    comment.main(
        ["comment.md", "--head-sha", sha, "--head-repository", repository, "--link", "run"]
    )


def test_the_first_comment_is_made_and_then_updated(comments):
    post("first")
    assert "first" in comments[1][0]["body"]
    post("second")
    assert [("second" in each["body"]) for each in comments[1]] == [True]


def test_ours_is_found_on_a_second_page_behind_an_imitation(comments):
    comments[1] += [
        {"id": i, "user": {"login": "visitor"}, "body": comment.MARKER} for i in range(130)
    ]
    post("first")
    post("second")
    assert [i for i, each in enumerate(comments[1]) if each["body"] != comment.MARKER] == [130]
    assert "second" in comments[1][130]["body"]


def test_a_fork_gets_its_own_comment_and_mentions_nobody(comments):
    post("hello @everyone", repository="fork/bench")
    assert (len(comments[1]), len(comments[2])) == (0, 1)
    assert "@everyone" not in comments[2][0]["body"]


def test_a_long_body_is_cut_and_keeps_its_verdict(comments):
    post("## Regression\n<details>\n" + "| τ row |\n" * 20_000 + "</details>")
    body = comments[1][0]["body"]
    assert all(part in body for part in ("## Regression", "|\n\n</details>", "Cut to fit"))


def test_a_stale_commit_gets_no_comment(comments):
    post("old", sha="def")
    assert not any(comments.values())


def test_a_read_only_token_gets_one_line(comments, monkeypatch):
    monkeypatch.setenv("GITHUB_TOKEN", "read-only")
    with pytest.raises(SystemExit, match="pull-requests: write"):
        post("first")
