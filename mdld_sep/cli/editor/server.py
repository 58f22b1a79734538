"""The editor's addresses, and who may use them.

All lie under a random token, which only the printed link has. A page of another site can guess
the port, but not that; nor can it pass for this host or this origin.
"""

import functools
import secrets
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

import flask
import msgspec
from flask.typing import ResponseReturnValue

from mdld_sep.cli.editor.desk import Desk
from mdld_sep.core.errors import InputError
from mdld_sep.core.settings import Settings
from mdld_sep.results.editing.changes import Change
from mdld_sep.results.editing.pending import pending_changes
from mdld_sep.results.record import read_record
from mdld_sep.results.report import page
from mdld_sep.results.report.markup import rendered

HOST = "127.0.0.1"
MOST_REQUEST_BYTES = 4_000_000
# A browser has six connections to a host, and a player would hold one for as long as it plays.
_MOST_RANGE_BYTES = 2_000_000
_AUDIO = ".wav", ".flac", ".mp3", ".ogg"
_POLICY = (
    "default-src 'self'; script-src 'nonce-{}'; style-src 'unsafe-inline'; img-src data:; "
    "media-src 'self' blob:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
)


class Editor:
    def __init__(self, root: Path, folders: Sequence[Path], settings: Settings) -> None:
        self.token = secrets.token_urlsafe(24)
        self._root, self._folders, self._settings = root, folders, settings
        self._desks, self._opening = dict[int, Desk](), threading.Lock()
        self.app = flask.Flask(__name__, static_folder=None)
        self.app.config["MAX_CONTENT_LENGTH"] = MOST_REQUEST_BYTES
        self.app.before_request(self._admit)
        self.app.after_request(_with_policy)
        self.app.register_error_handler(InputError, lambda error: ({"error": str(error)}, 409))
        self.app.add_url_rule(f"/{self.token}/", "list", self._list)
        views: dict[str, Callable[..., ResponseReturnValue]] = {
            "": _page,
            "status": lambda desk: desk.status(),
            "state": _state,
            "drawings": lambda desk: desk.drawings(desk.result()),
            "changes": _save,
            "files/<name>": _file,
        }
        for path, view in views.items():
            rule, method = f"/{self.token}/<int:number>/{path}", "POST" if view is _save else "GET"
            self.app.add_url_rule(rule, rule, functools.partial(self._at, view), methods=[method])

    def close(self) -> None:
        for desk in self._desks.values():
            desk.close()

    def _admit(self) -> None:
        request = flask.request
        flask.g.nonce = secrets.token_urlsafe(12)
        port, origin = request.environ["SERVER_PORT"], request.headers.get("Origin")
        host, token = request.headers.get("Host"), request.path.split("/")[1]
        is_here = host in (f"{HOST}:{port}", f"localhost:{port}")
        is_ours = origin == f"http://{host}" or (origin is None and request.method != "POST")
        if not (
            is_here and is_ours and secrets.compare_digest(token.encode(), self.token.encode())
        ):
            flask.abort(403, "Open the link that mdld-sep edit has printed.")

    def _list(self) -> ResponseReturnValue:
        if self._folders == [self._root]:
            return flask.redirect("0/")
        names = (folder.relative_to(self._root).as_posix() for folder in self._folders)
        items = [{"address": f"{number}/", "name": name} for number, name in enumerate(names)]
        return rendered("index.html", title=self._root.resolve().name, items=items)

    def _at(
        self, view: Callable[..., ResponseReturnValue], number: int, **more: str
    ) -> ResponseReturnValue:
        if number >= len(self._folders):
            flask.abort(404)
        with self._opening:
            if number not in self._desks:
                self._desks[number] = Desk(self._folders[number], self._settings)
        return view(self._desks[number], **more)


def _with_policy(response: flask.Response) -> flask.Response:
    response.headers["Content-Security-Policy"] = _POLICY.format(flask.g.nonce)
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
    response.headers["Cache-Control"] = "no-store"
    return response


def _state(desk: Desk) -> dict[str, object]:
    waiting, status = msgspec.to_builtins(pending_changes(desk.folder)), desk.status()
    return page.editor_data(desk.result()) | status | {"pending": waiting}


def _page(desk: Desk) -> str:
    return page.editor_page(desk.result(), _state(desk), flask.g.nonce)


def _save(desk: Desk) -> ResponseReturnValue:
    try:
        desk.save(msgspec.json.decode(flask.request.get_data(), type=Change))
    except (msgspec.DecodeError, UnicodeError) as error:
        return {"error": f"this is no change that can be made ({error})"}, 400
    return desk.status()


def _file(desk: Desk, name: str) -> ResponseReturnValue:
    """Only what the result's record lists, and no link that leads elsewhere."""
    path, record = desk.folder / name, read_record(desk.folder)
    if not (record and path.exists()):  # perhaps only while an edit is published
        record = desk.result().record
    if name not in record.files or path.is_symlink() or not path.is_file():
        flask.abort(404)
    ranges = flask.request.range.ranges if flask.request.range else []
    if len(ranges) == 1 and (start := ranges[0][0]) >= 0 and ranges[0][1] is None:
        flask.request.environ["HTTP_RANGE"] = f"bytes={start}-{start + _MOST_RANGE_BYTES - 1}"
    return flask.send_file(path.absolute(), as_attachment=path.suffix not in _AUDIO)
