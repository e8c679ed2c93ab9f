"""The start of the `beamparse` command."""

import signal


def run() -> None:
    """While the imports run there is nothing to clean up, so Ctrl-C may simply end the process."""
    before = signal.getsignal(signal.SIGINT)
    if before is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from beamparse import cli

    signal.signal(signal.SIGINT, before)
    try:
        cli.run()
    except KeyboardInterrupt:
        raise SystemExit(128 + signal.SIGINT) from None


if __name__ == "__main__":
    run()
