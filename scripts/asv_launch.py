"""An asv plugin: each benchmark is forked on Linux, which is far quicker, and spawned elsewhere.

asv.conf.json can name only one way. Windows cannot fork, and macOS cannot do so safely.
"""

import sys

METHOD = "forkserver" if sys.platform == "linux" else "spawn"


def setup() -> None:
    from asv import runner

    if METHOD == "spawn":
        runner.get_spawner = lambda env, folder, launch_method: runner.Spawner(env, folder)
