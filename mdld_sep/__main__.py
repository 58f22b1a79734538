"""The `mdld-sep` command, and `python -m mdld_sep`."""

import signal


def main() -> None:
    # Until the command runs there is nothing to clear away, so Ctrl-C may simply end it.
    if is_pythons := signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from mdld_sep.cli.main import main as run  # noqa: PLC0415

    if is_pythons:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    run()


if __name__ == "__main__":
    main()
