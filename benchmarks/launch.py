"""Runs a command, then prints its seconds and its peak memory in MB.

Linux starts a child's peak at its parent's size, so the parent has to be as small as this.
"""

import os
import sys
import time

start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(f"\n{time.perf_counter() - start} {megabytes}", end="")
sys.exit(status != 0)
