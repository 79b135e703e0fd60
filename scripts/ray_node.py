"""`ray start`, without the requests that a stock head node sends to cloud-metadata addresses.

python scripts/ray_node.py --head --port 6379 --block
python scripts/ray_node.py --address HOST:6379 --block
"""

import os
import sys

from ray.scripts.scripts import start

from islands.engine.on_ray.internals import require_tokens, without_api_server
from islands.engine.on_ray.memory import OBJECT_STORE_BYTES, memory_variables
from islands.engine.on_ray.private import short_temporary_folder

require_tokens()
os.environ.update(short_temporary_folder() | memory_variables())
defaults = [f"--object-store-memory={OBJECT_STORE_BYTES}", "--disable-usage-stats"]
with without_api_server():
    start([*defaults, *sys.argv[1:]], prog_name="ray_node.py")
