"""The `emberline` command, run with the engine that this package holds."""

import os
import subprocess
import sys

from ._errors import EmberlineError
from ._node import node_command


def main() -> None:
    try:
        command = [*node_command("apps/cli/main.js"), *sys.argv[1:]]
    except EmberlineError as error:
        sys.exit(f"Error: {error}")
    # On Windows, exec returns to the shell without waiting for the command.
    if sys.platform == "win32":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
