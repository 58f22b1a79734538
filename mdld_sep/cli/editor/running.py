"""Serving the editor until the user stops it."""

import logging
import threading
import webbrowser
from pathlib import Path

from waitress.server import create_server

from mdld_sep.cli.editor.server import HOST, MOST_REQUEST_BYTES, Editor
from mdld_sep.cli.output import say
from mdld_sep.core.errors import InputError
from mdld_sep.core.settings import Settings
from mdld_sep.results.document import opened
from mdld_sep.results.record import MODEL, results_under

_THREADS = 8


def serve(root: Path, settings: Settings, port: int, open_browser: bool) -> None:
    """`root` is a result, or a folder of them. With a `port` of 0, any free one is taken."""
    folders = [] if (root / MODEL).is_file() else [folder for folder, _ in results_under(root)]
    if not folders:
        with opened(root, settings.output.lock_seconds):  # which says what is wrong with it
            folders = [root]
    editor = Editor(root, folders, settings)
    logging.getLogger("waitress").setLevel(logging.ERROR)  # a short queue is no news
    try:
        server = create_server(
            editor.app,
            host=HOST,
            port=port,
            threads=_THREADS,
            max_request_body_size=MOST_REQUEST_BYTES,
        )
    except OSError as error:
        raise InputError(f"--port {port}: {error.strerror}; choose another") from None
    link = f"http://{HOST}:{getattr(server, 'effective_port', port)}/{editor.token}/"
    say(link)
    say("The editor is at this link. Changes are saved as you go. Ctrl+C stops it.", aside=True)
    if open_browser:  # a browser in the terminal would not return
        threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
    try:
        server.run()  # which returns on Ctrl+C
    finally:
        editor.close()
